"""The Hadamard sweep: which state each shifter takes in each frame."""

import numpy as np

from twin.arrays import IntArray

# An irreducible polynomial for GF(2^m), by m; bit i is the coefficient of z^i.
_MODULUS = {2: 0x7, 3: 0xB, 4: 0x13, 5: 0x25, 6: 0x43, 7: 0x83, 8: 0x11D}


def hadamard_schedule(
    shifters: int, bits: int = 4, rng: np.random.Generator | None = None
) -> IntArray:
    """Commanded states for one sweep, a row per frame and a column per shifter.

    Row `2**bits * v + u` gives shifter n the state `u XOR (n * v)`, the product taken in a binary
    field and cut to `bits`. Any two shifters then meet equally often in every pair of states, so
    no fault can hide or smear another. 96 shifters of 4 bits take 2,048 frames.

    With `rng`, each shifter gets a random mask and the rows are shuffled. Always give one for a
    real array: the mask removes the rows that would focus a beam, and the shuffle makes drift and
    lost frames harmless.
    """
    if not 2 <= bits <= 6:
        raise ValueError(f"bits must be from 2 to 6, not {bits}")
    if not 2 <= shifters <= 256:
        raise ValueError(f"shifters must be from 2 to 256, not {shifters}")
    degree = max(bits, (shifters - 1).bit_length())
    row = np.arange(2 ** (degree + bits))
    products = _field_products(degree, shifters)
    states: IntArray = ((row[:, None] ^ products[row >> bits]) % 2**bits).astype(np.uint8)
    if rng is None:
        return states
    return rng.permutation(states ^ rng.integers(2**bits, size=shifters, dtype=np.uint8))


def _field_products(degree: int, shifters: int) -> IntArray:
    """v times n in GF(2^degree), for every v and every shifter n."""
    v = np.arange(2**degree)[:, None]
    term = np.arange(shifters)
    products = np.zeros((2**degree, shifters), int)
    for bit in range(degree):
        products ^= (v >> bit & 1) * term
        term = term << 1 ^ (term >> (degree - 1)) * _MODULUS[degree]
    return products
