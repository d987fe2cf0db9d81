// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Linux's drivers assume that their chip has power, and OneNAND's has no way to hear of a failed
// bus cycle. So each operation is bracketed here.
#include "controller.h"

static int begin(struct controller *controller) {
  mutex_lock(&controller->operation);
  if (link_begin(&controller->link) > 0) controller->family->restart(controller);
  return controller->link.failed ? -EIO : 0;
}

static int end(struct controller *controller, int result) {
  if (controller->link.failed) result = -EIO;
  mutex_unlock(&controller->operation);
  return result;
}

static int guarded_read(struct mtd_info *mtd, loff_t at, struct mtd_oob_ops *ops) {
  struct controller *controller = controller_of(mtd);
  int result = end(controller, begin(controller) ?: controller->read(mtd, at, ops));

  // Some callers look only at the lengths.
  if (result == -EIO) ops->retlen = ops->oobretlen = 0;
  return result;
}

static int guarded_write(struct mtd_info *mtd, loff_t at, struct mtd_oob_ops *ops) {
  struct controller *controller = controller_of(mtd);

  return end(controller, begin(controller) ?: controller->write(mtd, at, ops));
}

static int guarded_erase(struct mtd_info *mtd, struct erase_info *range) {
  struct controller *controller = controller_of(mtd);

  return end(controller, begin(controller) ?: controller->erase(mtd, range));
}

// A failing block fails the program of its mark too, and on hearing that UBI turns read-only. What
// counts is whether the next scan will see a mark.
static int mark_and_look(struct controller *controller, loff_t at) {
  struct mtd_info *mtd = controller->mtd;
  u8 mark = 0xFF;
  struct mtd_oob_ops ops = {.ooboffs = controller->mark_column, .ooblen = 1, .oobbuf = &mark};
  int error = controller->mark_bad(mtd, at);

  if (error != -EIO) return error;
  controller->read(mtd, round_down(at, (loff_t)mtd->erasesize), &ops);
  if (mark == 0xFF || controller->link.failed) return error;
  mtd->ecc_stats.badblocks++;
  return 0;
}

static int guarded_mark_bad(struct mtd_info *mtd, loff_t at) {
  struct controller *controller = controller_of(mtd);

  return end(controller, begin(controller) ?: mark_and_look(controller, at));
}

static int guarded_lock(struct mtd_info *mtd, loff_t at, u64 bytes) {
  struct controller *controller = controller_of(mtd);

  return end(controller, begin(controller) ?: controller->lock(mtd, at, bytes));
}

static int guarded_unlock(struct mtd_info *mtd, loff_t at, u64 bytes) {
  struct controller *controller = controller_of(mtd);

  return end(controller, begin(controller) ?: controller->unlock(mtd, at, bytes));
}

void guard_operations(struct controller *controller) {
  struct mtd_info *mtd = controller->mtd;

  controller->read = mtd->_read_oob;
  controller->write = mtd->_write_oob;
  controller->erase = mtd->_erase;
  controller->mark_bad = mtd->_block_markbad;
  controller->lock = mtd->_lock;
  controller->unlock = mtd->_unlock;
  mtd->_read_oob = guarded_read;
  mtd->_write_oob = guarded_write;
  mtd->_erase = guarded_erase;
  mtd->_block_markbad = guarded_mark_bad;
  mtd->_lock = guarded_lock;
  mtd->_unlock = guarded_unlock;
  mtd->_panic_write = NULL;  // no process runs during a panic
}
