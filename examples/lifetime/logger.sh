#!/bin/sh
# A workload for `nandbed lifetime`: one minute of a logger that commits a reading to SQLite each
# second, and keeps the last 60.
set -e
{
  echo 'CREATE TABLE IF NOT EXISTS readings(id INTEGER PRIMARY KEY, value TEXT);'
  for _ in $(seq 60); do
    echo "BEGIN; INSERT INTO readings(value) VALUES (printf('%050d', 1));"
    echo 'DELETE FROM readings WHERE id <= last_insert_rowid() - 60; COMMIT;'
  done
} | sqlite3 -bail "$NANDBED_DIR/log.db"
