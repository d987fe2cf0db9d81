#!/usr/bin/env bash
# The manual: its guides work as written, and its links and paths lead somewhere, also installed.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

# A relative path that means something only at the top of the source tree.
source_folders='api|build|cli|config|core|device|docs|examples|ftl|fuse|include|lab|mtd|nbd|os|tests'
source_path='(?<![\w/.-])(\./dev\b|(\./)?('$source_folders')/[\w/.-]*)'

html() { cmark-gfm --unsafe --extension table "$1"; }

# pages ROOT: relative to it.
pages() { (cd "$1" && find README.md docs -name '*.md' | sort); }

# matches PATTERN: as grep, but finding none is no failure.
matches() { grep -oP "$1" || (($? == 1)); }

# Sets $manual.
install_manual() {
  cmake --install "$(dirname "$NANDBED_PLUGIN")" --prefix "$PWD/prefix" >/dev/null
  manual=$PWD/prefix/share/doc/nandbed
}

# ---- Guides

# transcript PAGE: its console blocks, in which "# " starts a command.
transcript() { awk '/^```/ { inside = $0 == "```console"; next } inside' "$1"; }

# Runs the commands of the transcript on stdin, and prints the transcript that they really give. A
# command may fail only with an I/O error.
perform() {
  local line
  while IFS= read -r line; do
    [[ $line == '# '* ]] || continue
    echo "$line"
    LC_ALL=C bash -o pipefail -c "${line#'# '}" </dev/null &>output ||
      grep -q 'Input/output error' output || echo "(status other than 0)" >>output
    cat output
  done
}

# Hides the numbers in the rows of `info`, and the years, that the guides say will vary.
without_counters() {
  sed -E '/^(host|flash|write amplification|erase count|ECC|energy)  |^(ext4|btrfs|page|log-block|ssfdc): /s/[0-9.]+( ([KM]iB|m?s)\b)?/N/g'
}

# expect_transcript PAGE: its commands give the output that it shows.
expect_transcript() {
  transcript "$1" >shown
  grep -q '^# ' shown || fail "$1 shows no command"
  perform <shown >seen
  diff -u <(without_counters <shown) <(without_counters <seen)
}

test_the_filesystem_guide_gives_the_output_that_it_shows() {
  need_mount ext4
  expect_transcript "$NANDBED_SOURCE/docs/guides/filesystem.md"
  expect_info flash.img '(.bad_blocks.grown | length) == 1 and .power_cuts == 1
    and .write_amplification >= 1 and .write_amplification < 1.2'
  expect_failure findmnt "$PWD/mnt"
}

test_the_readme_gives_the_output_that_it_shows() {
  need_mount ext4
  expect_transcript "$NANDBED_SOURCE/README.md"
}

test_the_crash_testing_guide_gives_the_output_that_it_shows() {
  need_mount ext4
  cp "$NANDBED_SOURCE"/examples/crashtest/*.sh .
  expect_transcript "$NANDBED_SOURCE/docs/guides/crash-testing.md"
}

test_the_flash_stack_guide_gives_the_output_that_it_shows() {
  install_manual
  cp "$manual/examples/counter/counter.c" .
  PKG_CONFIG_PATH=$(dirname "$(find "$PWD/prefix" -name nandbed.pc)")
  export PKG_CONFIG_PATH LD_LIBRARY_PATH=${PKG_CONFIG_PATH%/*}
  expect_transcript "$NANDBED_SOURCE/docs/guides/flash-stack.md"
}

test_the_lifetime_guide_gives_the_output_that_it_shows() {
  need_mount btrfs
  cp "$NANDBED_SOURCE/examples/lifetime/logger.sh" .
  expect_transcript "$NANDBED_SOURCE/docs/guides/lifetime.md"
  jq -e '.[0].life.years > .[1].life.years and .[1].life.years > 0.5' life.json
  jq -es '.[0][0].life.years > .[1].life.years and .[1].life.years > 1' life.json log-block.json
  grep -q btrfs life.html
}

test_the_own_ftl_guide_gives_the_output_that_it_shows() {
  need_mount ext4
  install_manual
  cp "$manual/examples/ftl-plugin/block_copy.c" .
  PKG_CONFIG_PATH=$(dirname "$(find "$PWD/prefix" -name nandbed.pc)")
  export PKG_CONFIG_PATH
  expect_transcript "$NANDBED_SOURCE/docs/guides/own-ftl.md"
}

test_a_wrong_transcript_is_noticed() {
  page() { printf '%s\n' '```console' "$@" '```' >page.md; }
  page '# echo "flash  12 reads"' 'flash  34 reads'
  expect_transcript page.md
  page '# echo "power cuts  1"' 'power cuts  2'
  expect_failure expect_transcript page.md
  page '# echo unexpected'
  expect_failure expect_transcript page.md
  page '# false'
  expect_failure expect_transcript page.md
}

test_every_guide_and_recipe_has_a_test() {
  local guide heading
  for guide in "$NANDBED_SOURCE"/docs/guides/*; do
    guide=$(basename "$guide")
    grep -rqF "guides/$guide" "$NANDBED_SOURCE/tests" || fail "no test runs $guide"
  done
  while read -r heading; do
    grep -rqE "recipe \"?$heading\"?$" "$NANDBED_SOURCE/tests" || fail "no test runs '$heading'"
  done < <(sed -n 's/^## //p' "$NANDBED_SOURCE/docs/guides/recipes.md")
}

# ---- Links

# links PAGE: where its relative links and images point.
links() { html "$1" | matches '\b(href|src)="\K(?![a-z]+:)[^"]*'; }

# anchors PAGE: as GitHub makes them from the headings.
anchors() {
  html "$1" | sed -En '/^<h[1-6]>/ { s/<[^>]*>|&\w+;//g; s/[^[:alnum:] _-]//g; s/ /-/g; s/.*/\L&/p }' |
    awk '{ print $0 (seen[$0]++ ? "-" (seen[$0] - 1) : "") }'
}

# dead_links ROOT: prints each link that does not lead to a file under it, or to a heading there.
dead_links() {
  local root page link target
  root=$(realpath "$1")
  pages "$root" | while read -r page; do
    links "$root/$page" | while read -r link; do
      target=$root/$page
      [[ $link == '#'* ]] || target=$(realpath -m "$(dirname "$target")/${link%%#*}")
      if [[ $link == /* || $target != "$root"/* || ! -e $target ]]; then
        echo "$page: no file for $link"
      elif [[ $link == *'#'* ]] && ! anchors "$target" | grep -xF -- "${link#*#}" >/dev/null; then
        echo "$page: no heading for $link"
      fi
    done
  done
}

# expect_none COMMAND...: it succeeds, and has no problem to print.
expect_none() {
  "$@" >problems
  [[ ! -s problems ]] || fail "$(<problems)"
}

test_links_lead_somewhere_in_the_checkout() { expect_none dead_links "$NANDBED_SOURCE"; }

test_links_lead_somewhere_when_installed() {
  install_manual
  diff <(pages "$NANDBED_SOURCE") <(pages "$manual")
  cmp "$NANDBED_SOURCE/LICENSE" "$manual/copyright"
  expect_none dead_links "$manual"
}

test_the_readme_lists_every_page() {
  links "$NANDBED_SOURCE/README.md" >listed
  pages "$NANDBED_SOURCE" | grep -vx README.md >all
  expect_none comm -23 all <(sort listed)
}

test_dead_links_are_noticed() {
  mkdir -p manual/docs
  touch outside.md
  cat >manual/docs/a.md <<'PAGE'
# One, `two`
## Again
## Again
[up](../README.md#top) [here](#nowhere)
PAGE
  cat >manual/README.md <<'PAGE'
# Top
[good](docs/a.md#one-two) [good](docs/a.md#again-1) [good](#top) [web](https://example.org/)
`[code](ignored.md)` ![image](gone.png) [split over
lines](docs/b.md) [by reference] [outside](../outside.md)

| In a table |
|---|
| [cell](docs/a.md#three) |

[by reference]: docs/c.md
PAGE
  dead_links manual >problems
  diff - problems <<'TEXT'
README.md: no file for gone.png
README.md: no file for docs/b.md
README.md: no file for docs/c.md
README.md: no file for ../outside.md
README.md: no heading for docs/a.md#three
docs/a.md: no heading for #nowhere
TEXT
}

# ---- Paths in commands and prose

# passages PREFIX: "FILE TEXT", on one line for each section of the installed manual, each example
# and each man page.
passages() (
  local file
  cd "$1/share/doc/nandbed"
  pages . | while read -r file; do
    case $file in
      */architecture.md | */performance.md) continue ;; # wholly about the source tree
    esac
    html "$file" | tr '\n' ' ' | sed 's/<h[1-6]>/\n/g; s/<[^>]*>//g; s/$/\n/' | sed "s|^|$file |"
  done
  find examples ../../man -type f | sort | while read -r file; do
    echo "${file##*/} $(sed 's/\\-/-/g; s/\\&//g' "$file" | tr '\n' ' ')"
  done
)

# dead_paths PREFIX: prints each path that someone who has only that prefix cannot follow. A passage
# may name files of the source tree if it says so.
dead_paths() {
  local file text path
  passages "$1" | while read -r file text; do
    matches '\bshare/(doc/)?nandbed[\w/.-]*' <<<"$text" | while read -r path; do
      [[ -e $1/${path%.} ]] || echo "$file: ${path%.} is not installed"
    done
    matches "$source_path" <<<"$text" | while read -r path; do
      if [[ $text != *'source tree'* ]]; then
        echo "$file: ${path%.} needs the source tree, and the text does not say so"
      elif [[ ${path#./} != build/* && ! -e $NANDBED_SOURCE/${path%.} ]]; then
        echo "$file: ${path%.} is not in the source tree"
      fi
    done
  done
}

test_the_paths_that_the_installed_manual_names_exist() {
  install_manual
  expect_none dead_paths prefix
  diff -r --exclude '.*' "$NANDBED_SOURCE/mtd/module" prefix/share/nandbed/module
}

test_dead_paths_are_noticed() {
  mkdir -p prefix/share/{doc/nandbed/{docs,examples},man}
  echo '# nandbed sweep examples/plan.toml' >prefix/share/doc/nandbed/examples/plan.toml
  printf '%s\n' '\&/usr/share/nandbed/no\-such' >prefix/share/man/a.1
  cat >prefix/share/doc/nandbed/README.md <<'PAGE'
# Good
See `/usr/share/doc/nandbed/examples/plan.toml` and `/dev/mtd0`. In the source
tree, run `./dev test` and `build/nandbed`.
# Bad
Run `./dev test` on /usr/share/doc/nandbed/examples/gone.sh.
# Moved
The source tree has `tests/gone`.
PAGE
  dead_paths prefix >problems
  diff - problems <<'TEXT'
README.md: share/doc/nandbed/examples/gone.sh is not installed
README.md: ./dev needs the source tree, and the text does not say so
README.md: tests/gone is not in the source tree
a.1: share/nandbed/no-such is not installed
plan.toml: examples/plan.toml needs the source tree, and the text does not say so
TEXT
}

main "$@"
