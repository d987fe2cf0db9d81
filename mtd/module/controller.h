// SPDX-License-Identifier: MIT OR GPL-2.0-only
// One chip, as Linux's drivers see it.
#pragma once

#include <linux/mtd/mtd.h>
#include <linux/mtd/onenand.h>
#include <linux/mtd/rawnand.h>
#include <linux/workqueue.h>

#include "link.h"

struct controller;

typedef int transfer_fn(struct mtd_info *mtd, loff_t at, struct mtd_oob_ops *ops);

// How one of Linux's drivers is wired to the link.
struct family {
  // Has the driver identify the chip and scan it for bad blocks. Sets `mtd`.
  int (*scan)(struct controller *controller);
  // Brings a chip that has lost power back to where the driver left it.
  void (*restart)(struct controller *controller);
  // Undoes a scan that succeeded, and unregisters `mtd` if it is registered.
  void (*release)(struct controller *controller);
};

extern const struct family raw_family, onenand_family;

struct controller {
  struct nandbed_link link;
  struct nandbed_board board;
  const struct family *family;
  struct mtd_info *mtd;
  unsigned int mark_column;  // within the spare of a bad block's first page
  union {
    struct {
      struct nand_controller base;
      struct nand_chip chip;
    } raw;
    struct {
      struct mtd_info mtd;
      struct onenand_chip chip;
      u32 window;
      transfer_fn *read, *write;  // the driver's own
    } onenand;
  };

  // guard.c's: one operation at a time, and the driver's own entry points.
  struct mutex operation;
  transfer_fn *read, *write;
  int (*erase)(struct mtd_info *mtd, struct erase_info *range);
  int (*mark_bad)(struct mtd_info *mtd, loff_t at);
  int (*lock)(struct mtd_info *mtd, loff_t at, u64 bytes);
  int (*unlock)(struct mtd_info *mtd, loff_t at, u64 bytes);

  // main.c's. The lock there covers all but the work.
  struct work_struct probe, removal;
  struct list_head node;
  struct pid *process;
  unsigned int users;
  bool leaving;   // takes no new users
  bool orphaned;  // its file is closed, so its last user removes it
};

static inline struct controller *controller_of(struct mtd_info *mtd) {
  return mtd->dev.platform_data;
}

// Sets `mtd`, and makes it safe to unregister before it has been registered.
static inline void controller_adopt(struct controller *controller, struct mtd_info *mtd) {
  controller->mtd = mtd;
  INIT_LIST_HEAD(&mtd->partitions);
  mutex_init(&mtd->master.partitions_lock);
}

// Makes each operation on `mtd` fail with -EIO unless all of its cycles reached the chip.
void guard_operations(struct controller *controller);
