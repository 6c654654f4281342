#!/bin/sh
# Makes NAME.key and NAME.crt in FOLDER, signed by an authority that it makes there on first use.
# With host names or addresses it is a server's certificate; without, a client's.
set -eu
umask 077

fail() { echo "certify.sh: $*" >&2; exit 2; }

# openssl talks even when all is well.
quietly() { said=$("$@" 2>&1) || fail "$said"; }

certificate() {
    stem=$1 subject=$2 days=$3
    shift 3
    quietly openssl req -x509 -config /dev/null -days "$days" -subj "/CN=$subject" \
        -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -keyout "$stem.key" -out "$stem.crt" "$@"
    chmod 644 "$stem.crt"
}

[ $# -ge 2 ] || fail "usage: certify.sh FOLDER NAME [HOST...]"
folder=$1 name=$2
shift 2
case $name in
    '' | [!A-Za-z0-9_]* | *[!A-Za-z0-9_.-]*) fail "$name: a name has letters, digits, . - and _" ;;
    ca) fail "ca is the authority's own name" ;;
esac
[ ! -e "$folder/$name.crt" ] || fail "$folder/$name.crt exists already; remove it to renew it"

hosts=
for host; do
    case $host in
        '' | *[!A-Za-z0-9.:-]*) fail "$host: give a host name or an address" ;;
        *:*) kind=IP ;;
        *[!0-9.]*) kind=DNS ;;
        *) kind=IP ;;
    esac
    hosts=$hosts${hosts:+,}$kind:$host
done
if [ -n "$hosts" ]; then
    set -- -addext extendedKeyUsage=serverAuth -addext "subjectAltName=$hosts"
else
    set -- -addext extendedKeyUsage=clientAuth
fi

mkdir -p "$folder"
[ -e "$folder/ca.crt" ] || certificate "$folder/ca" "navtwin authority" 7305 \
    -addext basicConstraints=critical,CA:true -addext keyUsage=critical,keyCertSign,cRLSign
certificate "$folder/$name" "$name" 1826 -CA "$folder/ca.crt" -CAkey "$folder/ca.key" \
    -addext basicConstraints=critical,CA:false "$@"
echo "Made $folder/$name.crt and $name.key, for five years."
