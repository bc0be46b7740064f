#!/usr/bin/env bash
# Usage: export MYSQL_BIN=$(scripts/install-mysql.sh [VERSION])
#
# Fetches MySQL from conda-forge into a cache folder, unless it is there, and prints the folder of
# mysqld. Debian has no MySQL, and MySQL's own packages would replace MariaDB's.
set -euo pipefail

version=${1:-8.4}
prefix=${XDG_CACHE_HOME:-$HOME/.cache}/nestjs-audit-trail/mysql-$version

if [ ! -e "$prefix/complete" ]; then
  if ! command -v micromamba >/dev/null; then
    echo 'Fetching MySQL needs micromamba: https://mamba.readthedocs.io' >&2
    exit 1
  fi
  rm -rf "$prefix"
  micromamba create --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge \
    "mysql-server=$version" "mysql-client=$version" >&2
  touch "$prefix/complete"
fi
echo "$prefix/bin"
