#!/usr/bin/env bash
# Usage: scripts/with-databases.sh COMMAND...
#
# Runs a command with a PostgreSQL, a MariaDB and a MySQL server of its own, unless TEST_POSTGRES_URL,
# TEST_MARIADB_URL or TEST_MYSQL_URL names one. They never wait for the disk, and are deleted
# afterwards. MySQL is taken from the folder MYSQL_BIN, or else from the PATH.
set -euo pipefail

# Docker's /dev/shm has only 64 MB, so memory is used only where there is a gigabyte to spare.
parent=${TMPDIR:-/tmp}
if [ "$(df -Pk /dev/shm 2>/dev/null | awk 'NR == 2 { print $4 }')" -gt 1000000 ] 2>/dev/null; then
  parent=/dev/shm
fi
folder=$(mktemp -d "$parent/audit-trail-servers-XXXXXX")
chmod 755 "$folder"
servers=()

stop() {
  for server in "${servers[@]}"; do
    kill "${server%:*}" "${server#*:}" 2>/dev/null || true
    wait "${server#*:}" 2>/dev/null || true
  done
  rm -rf "$folder"
}
trap stop EXIT

free_port() {
  node -e "const server = net.createServer().listen(0, '127.0.0.1', () => {
    console.log(String(server.address().port));
    server.close();
  })"
}

# Makes a server's folder, and sets `as` to the prefix of its commands: these servers do not run as root.
prepare() {
  local user=$1
  mkdir "$folder/$user"
  as=(env -C "$folder/$user")
  if [ "$EUID" = 0 ]; then
    chown "$user" "$folder/$user"
    as+=(setpriv --reuid "$user" --regid "$user" --init-groups)
  fi
}

wait_until() {
  for _ in $(seq 300); do
    "$@" >/dev/null 2>&1 && return
    sleep 0.2
  done
  cat "$folder/log" >&2
  echo "No answer to: $*" >&2
  exit 1
}

# MySQL takes longest to start, so it does that while the others do.
mysqld=${MYSQL_BIN:+$MYSQL_BIN/}mysqld
if [ -n "${TEST_MYSQL_URL:-}" ]; then
  :
elif "$mysqld" --version 2>/dev/null | grep -qv MariaDB; then
  mkdir "$folder/mysql8"
  mysql_port=$(free_port)
  # It runs as the caller, since another user may not reach the caller's cache folder.
  options=(--no-defaults --user="$(id -un)" --datadir="$folder/mysql8/data" --tmpdir="$folder/mysql8"
    --character-set-server=utf8mb4 --collation-server=utf8mb4_0900_ai_ci --skip-log-bin
    --performance-schema=OFF --innodb-flush-method=nosync --innodb-flush-log-at-trx-commit=0
    --innodb-doublewrite=OFF --innodb-use-native-aio=OFF --innodb-log-writer-threads=OFF
    --innodb-redo-log-capacity=64M --innodb-stats-persistent=OFF)
  {
    "$mysqld" "${options[@]}" --initialize-insecure
    exec "$mysqld" "${options[@]}" --socket="$folder/mysql8/socket" --bind-address=127.0.0.1 \
      --port="$mysql_port" --mysqlx=OFF --max-connections=300
  } >>"$folder/log" 2>&1 &
  servers+=("-KILL:$!")
elif [ -n "${MYSQL_BIN:-}" ]; then
  echo "MYSQL_BIN is set, but $mysqld is not a MySQL server that runs." >&2
  exit 1
else
  echo 'MySQL is left out, as there is none. Set MYSQL_BIN to what scripts/install-mysql.sh prints.' >&2
fi

if [ -z "${TEST_POSTGRES_URL:-}" ]; then
  PATH=$PATH:$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -1)
  prepare postgres
  port=$(free_port)
  "${as[@]}" initdb --no-sync --auth=trust --username=postgres --locale=C.UTF-8 data >>"$folder/log"
  "${as[@]}" postgres -D data -h 127.0.0.1 -p "$port" -k '' -c max_connections=300 -c timezone=UTC \
    -c fsync=off -c full_page_writes=off -c max_wal_size=256MB -c wal_level=minimal \
    -c max_wal_senders=0 -c jit=off >>"$folder/log" 2>&1 &
  servers+=("-INT:$!")
  wait_until pg_isready -h 127.0.0.1 -p "$port"
  export TEST_POSTGRES_URL=postgres://postgres@127.0.0.1:$port/postgres
fi

if [ -z "${TEST_MARIADB_URL:-}" ]; then
  PATH=$PATH:/usr/sbin
  prepare mysql
  port=$(free_port)
  options=(--no-defaults --datadir="$folder/mysql/data" --tmpdir="$folder/mysql")
  "${as[@]}" mariadb-install-db "${options[@]}" --auth-root-authentication-method=normal \
    --skip-test-db >>"$folder/log"
  "${as[@]}" mariadbd "${options[@]}" --socket="$folder/mysql/socket" --bind-address=127.0.0.1 \
    --port="$port" --skip-name-resolve --max-connections=300 --character-set-server=utf8mb4 \
    --collation-server=utf8mb4_general_ci --innodb-flush-log-at-trx-commit=0 >>"$folder/log" 2>&1 &
  servers+=("-TERM:$!")
  wait_until mariadb-admin --no-defaults -h 127.0.0.1 -P "$port" -u root status
  export TEST_MARIADB_URL=mysql://root@127.0.0.1:$port
fi

if [ -n "${mysql_port:-}" ]; then
  wait_until grep -q "ready for connections.*port: $mysql_port" "$folder/log"
  export TEST_MYSQL_URL=mysql://root@127.0.0.1:$mysql_port
fi

"$@"
