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

// An image may have more or fewer blocks than its part's ID says.
static void resize(struct nand_chip *chip, u32 blocks) {
  struct mtd_info *mtd = nand_to_mtd(chip);

  nanddev_get_memorg(&chip->base)->eraseblocks_per_lun = blocks;
  mtd->size = (u64)blocks * mtd->erasesize;
  chip->chip_shift = chip->phys_erase_shift + order_base_2(blocks);
  chip->pagemask = (1 << (chip->chip_shift - chip->page_shift)) - 1;
  chip->options |= NAND_ROW_ADDR_3;
}

static int configure(struct nand_chip *chip) {
  const struct nandbed_board *board = &owner_of(chip)->board;
  struct mtd_info *mtd = nand_to_mtd(chip);

  if (mtd->writesize != board->page_bytes || mtd->oobsize != board->spare_bytes ||
      mtd->erasesize != board->page_bytes * board->pages_per_block)
    return -EMEDIUMTYPE;
  resize(chip, board->blocks);
  owner_of(chip)->mark_column = chip->badblockpos;
  if (board->flags & NANDBED_WHOLE_PAGES) chip->options |= NAND_NO_SUBPAGE_WRITE;
  chip->ecc.engine_type = NAND_ECC_ENGINE_TYPE_SOFT;
  chip->ecc.algo = board->bch_bits ? NAND_ECC_ALGO_BCH : NAND_ECC_ALGO_HAMMING;
  chip->ecc.size = board->bch_bits ? 512 : 256;
  chip->ecc.strength = board->bch_bits ?: 1;
  return 0;
}

static const struct nand_controller_ops operations = {.attach_chip = configure, .exec_op = execute};

static int scan(struct controller *controller) {
  struct nand_chip *chip = &controller->raw.chip;

  nand_controller_init(&controller->raw.base);
  controller->raw.base.ops = &operations;
  chip->controller = &controller->raw.base;
  controller_adopt(controller, nand_to_mtd(chip));
  link_step(&controller->link, NANDBED_WAIT, 0);  // it may still be powering up
  return nand_scan(chip, 1);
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
