#!/usr/bin/env bash
# What is installed, used from outside the checkout.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

install_it() {
  cmake --install "$(dirname "$NANDBED_PLUGIN")" --prefix "$PWD/prefix" >/dev/null
  PATH=$PWD/prefix/bin:$PATH
}

# build_example NAME
build_example() {
  cmake -G Ninja -S "prefix/share/doc/nandbed/examples/$1" -B build -DCMAKE_PREFIX_PATH="$PWD/prefix" >/dev/null
  cmake --build build >/dev/null
}

test_the_c_driver_builds_with_cmake_and_with_pkg_config() {
  local flags
  install_it
  build_example c-driver
  expect_equal "$(build/driver | tail -1)" "3 bad, 1 failed, 12 verified, 0 violations"
  read -ra flags < <(PKG_CONFIG_PATH=$(echo prefix/lib*/pkgconfig) pkg-config --cflags --libs nandbed)
  cc -std=c99 -pedantic-errors prefix/share/doc/nandbed/examples/c-driver/driver.c "${flags[@]}"
  LD_LIBRARY_PATH=$(echo prefix/lib*) ./a.out
}

test_the_log_store_builds_and_passes() {
  install_it
  build_example log-store
  build/log_store_test
}

test_the_library_exports_its_header_and_no_more() {
  install_it
  diff <(nm -D --defined-only prefix/lib*/libnandbed.so | awk '$2 != "A" { sub(/@.*/, ""); print $3 }' | sort) \
    <(tr '\n' ' ' <prefix/include/nandbed/nandbed.h | grep -oP 'NANDBED_API[^(;]*\Knandbed_\w+(?=\()' | sort)
}

test_the_command_finds_its_plugin_manual_and_completion() {
  local command
  install_it
  nandbed create a.img --blocks 64
  serve a.img
  grep -q "$PWD/prefix/.*nbdkit-nandbed-plugin.so" "/proc/$server/maps"
  for command in $(nandbed --help | sed -n '/^Subcommands/,/^$/s/^  \([a-z]\+\) .*/\1/p'); do
    grep -q EXAMPLE "prefix/share/man/man1/nandbed-$command.1"
  done
  expect_equal "$command" report
  # shellcheck disable=SC2016
  expect_equal "$(bash -c 'source prefix/share/bash-completion/completions/nandbed
    COMP_WORDS=(nandbed create a.img --chip KF) COMP_CWORD=4; _nandbed; echo "${COMPREPLY[*]}"')" KFM1216Q2A
}

test_the_debian_package_names_its_dependencies() {
  cpack --config "$(dirname "$NANDBED_PLUGIN")/CPackConfig.cmake" -B "$PWD" >/dev/null
  dpkg-deb -f nandbed_*.deb Depends >depends
  grep -q 'nbdkit.*libfuse3' depends
  dpkg-deb -x nandbed_*.deb root
  [[ -e root/$(nbdkit --dump-config | sed -n 's/^plugindir=//p')/nbdkit-nandbed-plugin.so ]]
  root/usr/bin/nandbed create a.img --blocks 64
}

main "$@"
