#!/bin/sh
# Makes the stack's passwords and certificates. What exists already is kept.
set -eu
umask 077
cd "$(dirname "$0")"

if [ ! -e secrets/broker.crt ]; then
    if [ $# = 0 ]; then
        echo "usage: setup.sh HOST..., the names or addresses by which gateways reach this machine" >&2
        exit 2
    fi
    ../mosquitto/certify.sh secrets broker mosquitto "$@"
elif [ $# != 0 ]; then
    echo "The broker keeps its certificate. To change its names, remove secrets/broker.crt first."
fi
[ -e secrets/navtwin.daemon.crt ] || ../mosquitto/certify.sh secrets navtwin.daemon
[ -s secrets/read-token ] || openssl rand -hex 24 >secrets/read-token

touch .env
for name in NAVTWIN_TOKEN INFLUX_ADMIN_PASSWORD INFLUX_WRITE_PASSWORD INFLUX_READ_PASSWORD \
    GRAFANA_ADMIN_PASSWORD GRAFANA_SECRET_KEY; do
    secret=$(openssl rand -hex 24)
    grep -q "^$name=" .env || printf '\n%s=%s\n' "$name" "$secret" >>.env
done

# Each container reads its files as a user of its own. The folder keeps the host's users out.
chmod 700 secrets
chmod 644 secrets/read-token secrets/broker.key secrets/navtwin.daemon.key
echo "The passwords are in $PWD/.env."
