// SPDX-License-Identifier: MIT OR GPL-2.0-only
// A memory bus for Linux's OneNAND driver.
#include <linux/xarray.h>

#include "controller.h"

// The driver's word accessors are told only an address. So each chip has a window of made-up
// addresses, which nothing dereferences, and the window's number leads back to the chip.
#define WINDOW_SHIFT 17
static DEFINE_XARRAY_ALLOC1(windows);

static struct nandbed_link *link_at(const void __iomem *address) {
  return xa_load(&windows, (__force unsigned long)address >> WINDOW_SHIFT);
}

static u16 word_at(const void __iomem *address) { return (__force unsigned long)address >> 1; }

static unsigned short read_word(void __iomem *address) {
  struct nandbed_link *link = link_at(address);
  bool polling = word_at(address) == ONENAND_REG_INTERRUPT / 2;
  __le16 word;

  // Waiting on the INT pin saves thousands of polls.
  if (polling) link_step(link, NANDBED_WAIT, 0);
  link_get(link, NANDBED_PEEK, word_at(address), &word, sizeof(word));
  // With no chip to ask, say "done" so that the driver does not spin. guard.c reports the error.
  if (link_flush(link) && polling) return ONENAND_INT_MASTER;
  return le16_to_cpu(word);
}

static void write_word(unsigned short value, void __iomem *address) {
  __le16 word = cpu_to_le16(value);

  link_put(link_at(address), NANDBED_POKE, word_at(address), &word, sizeof(word));
}

// The driver alternates between the two DataRAMs.
static void __iomem *buffer_at(struct mtd_info *mtd, int area, int offset) {
  struct onenand_chip *chip = mtd->priv;
  int size = area == ONENAND_SPARERAM ? mtd->oobsize : chip->writesize;

  return chip->base + area + ONENAND_CURRENT_BUFFERRAM(chip) * size + offset;
}

static int read_buffer(struct mtd_info *mtd, int area, unsigned char *data, int offset,
                       size_t bytes) {
  void __iomem *at = buffer_at(mtd, area, offset);
  struct nandbed_link *link = link_at(at);

  if (bytes && offset % 2) {
    *data++ = read_word(at - 1) >> 8;
    at++;
    bytes--;
  }
  if (bytes % 2) {
    bytes--;
    data[bytes] = read_word(at + bytes);
  }
  if (bytes) link_get(link, NANDBED_PEEK, word_at(at), data, bytes);
  return link_flush(link);
}

static int write_buffer(struct mtd_info *mtd, int area, const unsigned char *data, int offset,
                        size_t bytes) {
  void __iomem *at = buffer_at(mtd, area, offset);

  // The driver writes only whole pages and whole spares.
  if (WARN_ON_ONCE((offset | bytes) % 2)) return -EINVAL;
  link_put(link_at(at), NANDBED_POKE, word_at(at), data, bytes);
  return 0;
}

static void forget_buffers(struct onenand_chip *chip) {
  int i;

  for (i = 0; i < MAX_BUFFERRAM; i++) chip->bufferram[i].blockpage = -1;
}

// The driver refuses raw access, which dumps and nandbiterrs need. It is plain access with the
// chip's ECC bypassed.
static int transfer(transfer_fn *plain, struct mtd_info *mtd, loff_t at, struct mtd_oob_ops *ops) {
  struct onenand_chip *chip = mtd->priv;
  void __iomem *address = chip->base + ONENAND_REG_SYS_CFG1;
  unsigned short configuration;
  int result;

  if (ops->mode != MTD_OPS_RAW) return plain(mtd, at, ops);
  configuration = read_word(address);
  write_word(configuration | ONENAND_SYS_CFG1_NO_ECC, address);
  forget_buffers(chip);
  ops->mode = MTD_OPS_PLACE_OOB;
  result = plain(mtd, at, ops);
  ops->mode = MTD_OPS_RAW;
  forget_buffers(chip);
  write_word(configuration, address);
  return result;
}

static int read_pages(struct mtd_info *mtd, loff_t at, struct mtd_oob_ops *ops) {
  return transfer(controller_of(mtd)->onenand.read, mtd, at, ops);
}

static int write_pages(struct mtd_info *mtd, loff_t at, struct mtd_oob_ops *ops) {
  return transfer(controller_of(mtd)->onenand.write, mtd, at, ops);
}

static void release(struct controller *controller) {
  onenand_release(controller->mtd);
  xa_erase(&windows, controller->onenand.window);
}

static int scan(struct controller *controller) {
  const struct nandbed_board *board = &controller->board;
  struct onenand_chip *chip = &controller->onenand.chip;
  struct mtd_info *mtd = &controller->onenand.mtd;
  int error = xa_alloc(&windows, &controller->onenand.window, &controller->link,
                       XA_LIMIT(1, U32_MAX >> WINDOW_SHIFT), GFP_KERNEL);

  if (error) return error;
  chip->base = (__force void __iomem *)((unsigned long)controller->onenand.window << WINDOW_SHIFT);
  chip->read_word = read_word;
  chip->write_word = write_word;
  chip->read_bufferram = read_buffer;
  chip->write_bufferram = write_buffer;
  mtd->priv = chip;
  controller_adopt(controller, mtd);
  link_step(&controller->link, NANDBED_WAIT, 0);  // it may still be booting
  error = onenand_scan(mtd, 1);
  if (!error && (mtd->writesize != board->page_bytes ||
                 mtd->erasesize != board->page_bytes * board->pages_per_block ||
                 mtd->size != (u64)mtd->erasesize * board->blocks))
    error = -EMEDIUMTYPE;
  if (error) {
    release(controller);
    return error;
  }
  controller->onenand.read = mtd->_read_oob;
  controller->onenand.write = mtd->_write_oob;
  mtd->_read_oob = read_pages;
  mtd->_write_oob = write_pages;
  return 0;
}

// The chip comes up with its buffers lost and every block locked.
static void restart(struct controller *controller) {
  struct onenand_chip *chip = &controller->onenand.chip;

  link_step(&controller->link, NANDBED_WAIT, 0);
  forget_buffers(chip);
  chip->unlock_all(controller->mtd);
}

const struct family onenand_family = {.scan = scan, .restart = restart, .release = release};
