/* A small FTL as a nandbed plug-in. It gathers the writes to one block's worth of the disk, a
 * "unit", in memory, and then copies the whole unit to a free block.
 *
 * It has one flaw, on purpose: after a power cut, it believes any block whose first page is sound,
 * though the rest may never have been written. The option `mended` makes it look at the last page.
 * The guide "Your own FTL" has `nandbed torture` find that. */

#include <nandbed/ftl.h>
#include <string.h>

#define NONE UINT32_MAX
enum { kSpareShare = 16, kLeastSpareBlocks = 8 };

/* In the spare of each page. */
struct Label {
  uint32_t unit;
  uint32_t version;
  uint32_t checksum; /* of the other two and the page's data */
};

enum BlockState { kFree, kUsed, kBad };

/* Like firmware, it keeps its state in globals. They start afresh after each cut. */
static nandbed_geometry geometry;
static uint32_t units;
static uint32_t* places; /* each unit's block */
static uint8_t* states;
static uint32_t last_version;
static uint32_t last_block;
static uint8_t* buffer;
static uint32_t buffered = NONE; /* the unit in it, which has changed */

static uint8_t* buffered_page(uint32_t index) {
  return buffer + (size_t)index * geometry.page_bytes;
}

static uint32_t checksum(struct Label label, const uint8_t* data) {
  uint64_t sum = (uint64_t)label.unit << 32 | label.version;
  for (uint32_t at = 0; at < geometry.page_bytes; at += sizeof sum) {
    uint64_t word = 0;
    memcpy(&word, data + at, sizeof word);
    sum = (sum ^ word) * 0x9E3779B97F4A7C15U + 1;
    sum ^= sum >> 32;
  }
  return (uint32_t)sum;
}

static int read_label(nandbed_device* chip, uint32_t block, uint32_t index, struct Label* label) {
  const uint32_t page = block * geometry.pages_per_block + index;
  return nandbed_page_read(chip, page, buffer, label, sizeof *label, NULL) == NANDBED_OK &&
         label->checksum == checksum(*label, buffer);
}

static nandbed_status ftl_format(nandbed_device* chip) {
  nandbed_get_geometry(chip, &geometry);
  if (geometry.tag_bytes < sizeof(struct Label) || geometry.blocks < 2 * kLeastSpareBlocks)
    return nandbed_ftl_fail(chip, NANDBED_INVALID, "it needs 12 free spare bytes and 16 blocks");
  return NANDBED_OK; /* an erased chip is an empty disk */
}

static nandbed_status ftl_mount(nandbed_device* chip, nandbed_ftl_disk* disk) {
  nandbed_get_geometry(chip, &geometry);
  units = geometry.blocks - geometry.blocks / kSpareShare - kLeastSpareBlocks;
  places = nandbed_ftl_alloc(chip, units * sizeof *places);
  states = nandbed_ftl_alloc(chip, geometry.blocks);
  buffer = nandbed_ftl_alloc(chip, (size_t)geometry.pages_per_block * geometry.page_bytes);
  uint32_t* versions = nandbed_ftl_alloc(chip, units * sizeof *versions);
  if (!places || !states || !buffer || !versions) return NANDBED_HOST_ERROR;
  memset(places, 0xFF, units * sizeof *places);

  /* The flaw is this 0. */
  const uint32_t witness = nandbed_ftl_option(chip, "mended") ? geometry.pages_per_block - 1 : 0;
  for (uint32_t block = 0; block < geometry.blocks; ++block) {
    struct Label label;
    int bad = 0;
    nandbed_block_is_bad(chip, block, &bad);
    states[block] = bad ? kBad : kFree;
    if (bad || !read_label(chip, block, witness, &label) || label.unit >= units ||
        label.version <= versions[label.unit])
      continue;
    if (places[label.unit] != NONE) states[places[label.unit]] = kFree;
    states[block] = kUsed;
    places[label.unit] = block;
    versions[label.unit] = label.version;
    if (label.version < last_version) continue;
    last_version = label.version;
    last_block = block;
  }
  disk->sector_bytes = geometry.page_bytes;
  disk->sectors = units * geometry.pages_per_block;
  return NANDBED_OK;
}

static nandbed_status ftl_read(nandbed_device* chip, uint32_t sector, uint32_t count, void* data) {
  for (uint8_t* out = data; count > 0; --count, ++sector, out += geometry.page_bytes) {
    const uint32_t unit = sector / geometry.pages_per_block;
    const uint32_t index = sector % geometry.pages_per_block;
    const uint32_t page = places[unit] * geometry.pages_per_block + index;
    if (unit == buffered) {
      memcpy(out, buffered_page(index), geometry.page_bytes);
    } else if (places[unit] == NONE) {
      memset(out, 0, geometry.page_bytes);
    } else if (nandbed_page_read(chip, page, out, NULL, 0, NULL) != NANDBED_OK) {
      return NANDBED_UNREADABLE;
    }
  }
  return NANDBED_OK;
}

static int write_block(nandbed_device* chip, uint32_t block) {
  struct Label label = {buffered, ++last_version, 0};
  if (nandbed_block_erase(chip, block) != NANDBED_OK) return 0;
  for (uint32_t index = 0; index < geometry.pages_per_block; ++index) {
    label.checksum = checksum(label, buffered_page(index));
    if (nandbed_page_program(chip, block * geometry.pages_per_block + index, buffered_page(index),
                             &label, sizeof label) != NANDBED_OK)
      return 0;
  }
  return 1;
}

/* It takes the free blocks in turn, which is all the wear levelling that it has. */
static nandbed_status ftl_flush(nandbed_device* chip) {
  for (uint32_t tried = 0; buffered != NONE && tried < geometry.blocks; ++tried) {
    last_block = (last_block + 1) % geometry.blocks;
    if (states[last_block] != kFree) continue;
    if (!write_block(chip, last_block)) {
      states[last_block] = kBad;
      nandbed_block_mark_bad(chip, last_block);
      continue;
    }
    if (places[buffered] != NONE) states[places[buffered]] = kFree;
    states[last_block] = kUsed;
    places[buffered] = last_block;
    buffered = NONE;
  }
  if (buffered == NONE) return NANDBED_OK;
  return nandbed_ftl_fail(chip, NANDBED_READ_ONLY, "no good block is free");
}

static nandbed_status ftl_write(nandbed_device* chip, uint32_t sector, uint32_t count,
                                const void* data) {
  for (const uint8_t* in = data; count > 0; --count, ++sector, in += geometry.page_bytes) {
    const uint32_t unit = sector / geometry.pages_per_block;
    if (unit != buffered) {
      nandbed_status status = ftl_flush(chip);
      if (status == NANDBED_OK)
        status = ftl_read(chip, unit * geometry.pages_per_block, geometry.pages_per_block, buffer);
      if (status != NANDBED_OK) return status;
      buffered = unit;
    }
    memcpy(buffered_page(sector % geometry.pages_per_block), in, geometry.page_bytes);
  }
  return NANDBED_OK;
}

static const char* const option_names[] = {"mended", NULL};

const nandbed_ftl nandbed_ftl_plugin = {.version = NANDBED_FTL_VERSION,
                                        .name = "block-copy",
                                        .options = option_names,
                                        .format = ftl_format,
                                        .mount = ftl_mount,
                                        .read = ftl_read,
                                        .write = ftl_write,
                                        .flush = ftl_flush};
