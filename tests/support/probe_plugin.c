/* The mended example, with options that make it behave or misbehave in other ways. */

#include <nandbed/ftl.h>
#include <stdlib.h>

static nandbed_status program(nandbed_device* chip, uint32_t page, const void* data,
                              const void* tag, size_t tag_bytes);

/* NOLINTBEGIN(readability-identifier-naming,bugprone-suspicious-include) */
#define nandbed_ftl_plugin example
#define nandbed_ftl_option(chip, name) ((const char*)(chip))
#define nandbed_page_program program
#include "examples/ftl-plugin/block_copy.c"
#undef nandbed_page_program
#undef nandbed_ftl_option
#undef nandbed_ftl_plugin
/* NOLINTEND(readability-identifier-naming,bugprone-suspicious-include) */

static int starts;
static int writes;
static int ones;
static int overruns;

static int has(nandbed_device* chip, const char* option) {
  return nandbed_ftl_option(chip, option) != NULL;
}

static nandbed_status program(nandbed_device* chip, uint32_t page, const void* data,
                              const void* tag, size_t tag_bytes) {
  for (;;) {
    const nandbed_status status = nandbed_page_program(chip, page, data, tag, tag_bytes);
    if (status == NANDBED_OK || !has(chip, "stubborn")) return status;
  }
}

static void invert_if_asked(uint8_t* data, uint32_t count) {
  for (size_t at = 0; ones && at < (size_t)count * geometry.page_bytes; ++at) data[at] ^= 0xFF;
}

/* Not static, and with the name of a function of the C library. */
nandbed_status mount(nandbed_device* chip, nandbed_ftl_disk* disk) {
  if (++starts != 1) return nandbed_ftl_fail(chip, NANDBED_FAILED, "its globals are not fresh");
  ones = has(chip, "ones") || has(chip, "unsaid-ones");
  overruns = has(chip, "overruns");
  disk->blank = has(chip, "ones") ? 0xFF : 0;
  if (has(chip, "repairs")) nandbed_block_erase(chip, 0);
  if (has(chip, "exits")) exit(0); /* NOLINT(concurrency-mt-unsafe) */
  const nandbed_status status = ftl_mount(chip, disk);
  if (has(chip, "shrinks")) disk->sectors /= 2;
  return status;
}

static nandbed_status probe_read(nandbed_device* chip, uint32_t sector, uint32_t count,
                                 void* data) {
  const nandbed_status status = ftl_read(chip, sector, count, data);
  invert_if_asked(data, count);
  if (overruns) ((uint8_t*)data)[(size_t)count * geometry.page_bytes] = 0;
  return status;
}

static nandbed_status probe_write(nandbed_device* chip, uint32_t sector, uint32_t count,
                                  const void* data) {
  if (has(chip, "cheats")) return nandbed_inject(chip, "tear=clean");
  for (int i = 0; i < 9 && has(chip, "reprograms"); ++i)
    nandbed_page_program(chip, 9, data, NULL, 0);
  if (++writes == 3 && has(chip, "crashes")) abort();
  for (int ready = 0; writes == 3 && has(chip, "hangs");) nandbed_bus_ready(chip, &ready);
  uint8_t* copy = nandbed_ftl_alloc(chip, (size_t)count * geometry.page_bytes);
  memcpy(copy, data, (size_t)count * geometry.page_bytes);
  invert_if_asked(copy, count);
  return ftl_write(chip, sector, count, copy);
}

static nandbed_status probe_trim(nandbed_device* chip, uint32_t sector, uint32_t count) {
  if (has(chip, "hints")) return NANDBED_OK;
  return ftl_write(chip, sector, count,
                   nandbed_ftl_alloc(chip, (size_t)count * geometry.page_bytes));
}

static const char* const probe_options[] = {
    "stubborn", "ones",  "unsaid-ones", "repairs",  "cheats",     "crashes", "hangs",
    "hints",    "exits", "shrinks",     "overruns", "reprograms", NULL};

NANDBED_API const nandbed_ftl nandbed_ftl_plugin = {
    NANDBED_FTL_VERSION, "probe",     probe_options, ftl_format, mount,
    probe_read,          probe_write, probe_trim,    ftl_flush,  NULL};
