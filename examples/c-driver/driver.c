/* A minimal firmware-style driver for the EN27LN2G08. Where firmware would drive the chip's pins,
 * it calls nandbed. It writes a page in each good block and reads it back. To build it:
 *
 *   cc driver.c $(pkg-config --cflags --libs nandbed) */
#include <nandbed/nandbed.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { kPageBytes = 2048, kPagesPerBlock = 64 };

static nandbed_device* chip;

static void check(nandbed_status status) {
  if (status == NANDBED_OK) return;
  fprintf(stderr, "%s\n", nandbed_message(chip));
  abort();
}

static void command(uint8_t code) { check(nandbed_bus_command(chip, code)); }

static void row(uint32_t page) {
  const uint8_t cycles[] = {(uint8_t)page, (uint8_t)(page >> 8), (uint8_t)(page >> 16)};
  check(nandbed_bus_address(chip, cycles, sizeof cycles));
}

static void address(uint32_t page, uint16_t column) {
  const uint8_t cycles[] = {(uint8_t)column, (uint8_t)(column >> 8)};
  check(nandbed_bus_address(chip, cycles, sizeof cycles));
  row(page);
}

/* Confirms a program or an erase, polls until the chip is ready, and returns whether it passed. */
static int finish(uint8_t confirm) {
  uint8_t status = 0;
  command(confirm);
  command(0x70);
  while ((status & 0x40) == 0) check(nandbed_bus_read(chip, &status, 1));
  return (status & 0x01) == 0;
}

static int erase(uint32_t block) {
  command(0x60);
  row(block * kPagesPerBlock);
  return finish(0xD0);
}

static int program(uint32_t page, const void* data, size_t count) {
  command(0x80);
  address(page, 0);
  check(nandbed_bus_write(chip, data, count));
  return finish(0x10);
}

static void read_page(uint32_t page, uint16_t column, void* data, size_t count) {
  command(0x00);
  address(page, column);
  command(0x30);
  check(nandbed_bus_wait(chip));
  check(nandbed_bus_read(chip, data, count));
}

static int is_bad(uint32_t block) {
  uint8_t first = 0;
  uint8_t last = 0;
  read_page(block * kPagesPerBlock, kPageBytes, &first, 1);
  read_page(block * kPagesPerBlock + kPagesPerBlock - 1, kPageBytes, &last, 1);
  return first != 0xFF || last != 0xFF;
}

int main(void) {
  const nandbed_options options = {.chip = "EN27LN2G08", .blocks = 16, .bad_blocks = 3};
  nandbed_error error;
  chip = nandbed_create(NULL, &options, &error);
  if (chip == NULL) {
    fprintf(stderr, "%s\n", error.message);
    return EXIT_FAILURE;
  }
  check(nandbed_inject(chip, "fail-program=5"));

  const char message[] = "hello, flash";
  int bad = 0;
  int failed = 0;
  int verified = 0;
  for (uint32_t block = 0; block < options.blocks; ++block) {
    char back[sizeof message];
    if (is_bad(block)) {
      ++bad;
    } else if (!erase(block) || !program(block * kPagesPerBlock, message, sizeof message)) {
      ++failed;
    } else {
      read_page(block * kPagesPerBlock, 0, back, sizeof back);
      verified += memcmp(back, message, sizeof message) == 0;
    }
  }

  nandbed_stats stats;
  check(nandbed_get_stats(chip, &stats));
  printf("%d bad, %d failed, %d verified, %d violations\n", bad, failed, verified,
         (int)stats.violations);
  return nandbed_close(chip) == NANDBED_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}
