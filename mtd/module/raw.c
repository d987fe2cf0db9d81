// SPDX-License-Identifier: MIT OR GPL-2.0-only
// A controller for Linux's raw NAND driver, with ECC in software.
#include <linux/log2.h>

#include "controller.h"

static struct controller *owner_of(struct nand_chip *chip) {
  return container_of(chip, struct controller, raw.chip);
}

static void queue(struct nandbed_link *link, const struct nand_op_instr *instruction) {
  const typeof(instruction->ctx) *what = &instruction->ctx;

  switch (instruction->type) {
    case NAND_OP_CMD_INSTR:
      link_put(link, NANDBED_COMMAND, 0, &what->cmd.opcode, 1);
      break;
    case NAND_OP_ADDR_INSTR:
      link_put(link, NANDBED_ADDRESS, 0, what->addr.addrs, what->addr.naddrs);
      break;
    case NAND_OP_DATA_OUT_INSTR:
      link_put(link, NANDBED_WRITE, 0, what->data.buf.out, what->data.len);
      break;
    case NAND_OP_DATA_IN_INSTR:
      link_get(link, NANDBED_READ, 0, what->data.buf.in, what->data.len);
      break;
    case NAND_OP_WAITRDY_INSTR:
      link_step(link, NANDBED_WAIT, 0);
      break;
  }
  if (instruction->delay_ns) link_step(link, NANDBED_DELAY, instruction->delay_ns);
}

static int execute(struct nand_chip *chip, const struct nand_operation *operation,
                   bool check_only) {
  struct nandbed_link *link = &owner_of(chip)->link;
  unsigned int i;

  if (check_only) return 0;
  link_step(link, NANDBED_SELECT, 1);
  for (i = 0; i < operation->ninstrs; i++) queue(link, &operation->instrs[i]);
  link_step(link, NANDBED_SELECT, 0);
  // A program or an erase ends by reading the status, so nothing that matters stays queued.
  return link->result_bytes ? link_flush(link) : 0;
}

// An image may have more or fewer blocks than its part's ID says. Small pages have no ONFI page, so
// their blocks may be of another size too. The cells are SLC, whatever the ID.
static void resize(struct nand_chip *chip, const struct nandbed_board *board) {
  struct nand_memory_organization *sizes = nanddev_get_memorg(&chip->base);
  struct mtd_info *mtd = nand_to_mtd(chip);

  sizes->bits_per_cell = 1;
  sizes->pages_per_eraseblock = board->pages_per_block;
  sizes->eraseblocks_per_lun = board->blocks;
  mtd->erasesize = board->pages_per_block * mtd->writesize;
  mtd->size = (u64)board->blocks * mtd->erasesize;
  chip->bbt_erase_shift = chip->phys_erase_shift = ilog2(mtd->erasesize);
  chip->chip_shift = chip->phys_erase_shift + order_base_2(board->blocks);
  chip->pagemask = (1 << (chip->chip_shift - chip->page_shift)) - 1;
  chip->options |= NAND_ROW_ADDR_3;
}

static int pick(const struct mtd_oob_region *regions, int count, int section,
                struct mtd_oob_region *region) {
  if (section >= count) return -ERANGE;
  *region = regions[section];
  return 0;
}

static int card_parity(struct mtd_info *mtd, int section, struct mtd_oob_region *region) {
  static const struct mtd_oob_region regions[] = {{13, 3}, {8, 3}};

  return pick(regions, ARRAY_SIZE(regions), section, region);
}

static int card_room(struct mtd_info *mtd, int section, struct mtd_oob_region *region) {
  static const struct mtd_oob_region regions[] = {{0, 4}, {6, 2}, {11, 2}};

  return pick(regions, ARRAY_SIZE(regions), section, region);
}

static const struct mtd_ooblayout_ops card_layout = {.ecc = card_parity, .free = card_room};

// Linux has a place for Hamming's parity in three sizes of spare. Elsewhere it goes at the end.
static bool has_hamming_layout(const struct mtd_info *mtd) {
  return mtd->writesize == 512 || ((mtd->oobsize == 64 || mtd->oobsize == 128) &&
                                   mtd->writesize / 256 * 3 <= mtd->oobsize * 3 / 8);
}

static void choose_ecc(struct nand_chip *chip, const struct nandbed_board *board) {
  struct mtd_info *mtd = nand_to_mtd(chip);

  if (board->flags & NANDBED_NO_ECC) {
    chip->ecc.engine_type = NAND_ECC_ENGINE_TYPE_NONE;
    if (mtd->writesize > 512) mtd_set_ooblayout(mtd, nand_get_large_page_ooblayout());
    return;
  }
  chip->ecc.engine_type = NAND_ECC_ENGINE_TYPE_SOFT;
  chip->ecc.algo = board->bch_bits ? NAND_ECC_ALGO_BCH : NAND_ECC_ALGO_HAMMING;
  chip->ecc.size = board->bch_bits ? 512 : 256;
  chip->ecc.strength = board->bch_bits ?: 1;
  if (board->flags & NANDBED_SMARTMEDIA_ECC) {
    chip->ecc.options |= NAND_ECC_SOFT_HAMMING_SM_ORDER;
    mtd_set_ooblayout(mtd, &card_layout);
  } else if (!board->bch_bits && !has_hamming_layout(mtd)) {
    mtd_set_ooblayout(mtd, nand_get_large_page_ooblayout());
  }
}

static int configure(struct nand_chip *chip) {
  const struct nandbed_board *board = &owner_of(chip)->board;
  struct mtd_info *mtd = nand_to_mtd(chip);

  if (mtd->writesize != board->page_bytes || mtd->oobsize != board->spare_bytes ||
      (mtd->writesize > 512 && mtd->erasesize != board->page_bytes * board->pages_per_block))
    return -EMEDIUMTYPE;
  resize(chip, board);
  owner_of(chip)->mark_column = chip->badblockpos;
  if (board->flags & NANDBED_WHOLE_PAGES) chip->options |= NAND_NO_SUBPAGE_WRITE;
  choose_ecc(chip, board);
  return 0;
}

static const struct nand_controller_ops operations = {.attach_chip = configure, .exec_op = execute};

static int scan(struct controller *controller) {
  struct nand_chip *chip = &controller->raw.chip;
  u32 shift = (controller->board.flags & NANDBED_SUBPAGE_SHIFT) / NANDBED_SUBPAGE_SHIFT_UNIT;
  int error;

  nand_controller_init(&controller->raw.base);
  controller->raw.base.ops = &operations;
  chip->controller = &controller->raw.base;
  controller_adopt(controller, nand_to_mtd(chip));
  link_step(&controller->link, NANDBED_WAIT, 0);  // it may still be powering up
  error = nand_scan(chip, 1);
  if (!error && shift) {
    controller->mtd->subpage_sft = shift;
    chip->subpagesize = controller->mtd->writesize >> shift;
  }
  return error;
}

static void restart(struct controller *controller) {
  link_step(&controller->link, NANDBED_WAIT, 0);
  controller->raw.chip.pagecache.page = -1;
  nand_reset(&controller->raw.chip, 0);
}

static void release(struct controller *controller) {
  WARN_ON(mtd_device_unregister(controller->mtd));
  nand_cleanup(&controller->raw.chip);
}

const struct family raw_family = {.scan = scan, .restart = restart, .release = release};
