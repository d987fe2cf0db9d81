#!/usr/bin/env bash
# What is installed, used from outside the checkout.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

install_it() {
  cmake --install "$(dirname "$NANDBED_PLUGIN")" --prefix "$PWD/prefix" >/dev/null
  PATH=$PWD/prefix/bin:$PATH
}

package() { cpack --config "$(dirname "$NANDBED_PLUGIN")/CPackConfig.cmake" -B "$PWD" >/dev/null; }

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
    <(tr '\n' ' ' < <(cat prefix/include/nandbed/*.h) | grep -oP 'NANDBED_API[^(;]*\Knandbed_\w+(?=\()' | sort)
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
  package
  dpkg-deb -f nandbed_*.deb Depends >depends
  grep -q 'nbdkit.*libfuse3' depends
}

# Changes to the system stay in this test's folder.
isolate() {
  local folder
  mkdir layers
  mount -t tmpfs tmpfs layers
  for folder in etc usr var; do
    mkdir "layers/$folder" "layers/$folder.work"
    mount -t overlay overlay "/$folder" \
      -o "lowerdir=/$folder,upperdir=$PWD/layers/$folder,workdir=$PWD/layers/$folder.work" ||
      skip "needs overlayfs"
  done
}

hide_the_checkout() {
  mount -t tmpfs tmpfs "$(dirname "$NANDBED_PLUGIN")"
  mount -t tmpfs tmpfs "$NANDBED_SOURCE"
  hash -r
}

# works_by_name PREFIX
# shellcheck disable=SC2016  # $uri is for the inner shell
works_by_name() {
  local flags PATH=$1/bin:$PATH
  expect_equal "$(command -v nandbed)" "$1/bin/nandbed"
  nandbed create a.img --blocks 64 --capacity 1M
  expect_equal "$(nandbed serve a.img --run 'nbdinfo --size "$uri"')" 1048576
  expect_equal "$(nbdkit -U - nandbed a.img --run 'nbdinfo --size "$uri"')" 1048576
  man nandbed-create | grep -F -- --capacity
  man -w nbdkit-nandbed-plugin
  read -ra flags < <(pkg-config --cflags --libs nandbed)
  cc "$1/share/doc/nandbed/examples/c-driver/driver.c" "${flags[@]}"
  ./a.out
}

use_the_package() {
  isolate
  hide_the_checkout
  # A slimmed system would drop the manual.
  dpkg --path-include='*' -i nandbed_*.deb
  works_by_name /usr
  dpkg -r nandbed
  expect_failure nbdkit nandbed --version
}

test_the_debian_package_installs_and_works_without_the_checkout() {
  package
  privately use_the_package
}

use_the_default_prefix() {
  isolate
  cmake --install "$(dirname "$NANDBED_PLUGIN")" >/dev/null
  ldconfig
  hide_the_checkout
  works_by_name /usr/local
}

test_the_default_install_works_without_the_checkout() { privately use_the_default_prefix; }

# The files as they are now, whether or not they are committed. Sets $url.
repository() {
  local git=(git --git-dir=origin.git -c user.name=test -c user.email=test)
  git init -q --bare -b main origin.git
  "${git[@]}" --work-tree="$NANDBED_SOURCE" add -A
  "${git[@]}" --work-tree="$NANDBED_SOURCE" commit -qm test
  url=file://$PWD/origin.git
}

test_another_project_takes_the_library_by_fetch_content() {
  repository
  cp "$NANDBED_SOURCE/examples/c-driver/driver.c" .
  cat >CMakeLists.txt <<CMAKE
cmake_minimum_required(VERSION 3.25)
project(user C)
include(FetchContent)
FetchContent_Declare(nandbed GIT_REPOSITORY $url GIT_TAG main)
FetchContent_MakeAvailable(nandbed)
add_executable(driver driver.c)
target_link_libraries(driver PRIVATE nandbed::nandbed)
CMAKE
  cmake -G Ninja -B build >/dev/null
  cmake --build build -j "$(nproc)" >/dev/null
  expect_equal "$(build/driver | tail -1)" "3 bad, 1 failed, 12 verified, 0 violations"
}

main "$@"
