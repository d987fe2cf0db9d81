// SPDX-License-Identifier: MIT OR GPL-2.0-only
// /dev/nandbed, and the life of the MTD device behind each of its open files.
#include <linux/log2.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "controller.h"

static struct miscdevice control_device;
static struct workqueue_struct *workqueue;
static DEFINE_MUTEX(lock);
static LIST_HEAD(registered);
static atomic_t controllers;
static DECLARE_WAIT_QUEUE_HEAD(controller_gone);

static int add_user(struct mtd_info *mtd) {
  struct controller *controller = controller_of(mtd);
  int error = 0;

  mutex_lock(&lock);
  if (controller->leaving) {
    error = -ENODEV;
  } else {
    controller->users++;
  }
  mutex_unlock(&lock);
  return error;
}

static void drop_user(struct mtd_info *mtd) {
  struct controller *controller = controller_of(mtd);

  mutex_lock(&lock);
  // Later, since the caller holds the lock that unregistering needs.
  if (--controller->users == 0 && controller->orphaned) queue_work(workqueue, &controller->removal);
  mutex_unlock(&lock);
}

static int publish(struct controller *controller) {
  struct mtd_info *mtd = controller->mtd;

  if (link_flush(&controller->link)) return -EIO;  // the scan may have missed bad blocks
  mtd->name = controller->board.name;
  mtd->owner = THIS_MODULE;
  mtd->dev.parent = control_device.this_device;
  mtd->dev.platform_data = controller;
  mtd->_get_device = add_user;
  mtd->_put_device = drop_user;
  if (controller->board.flags & NANDBED_READ_ONLY) mtd->flags &= ~MTD_WRITEABLE;
  guard_operations(controller);
  return mtd_device_register(mtd, NULL, 0);
}

// Runs apart from the process, which has to answer meanwhile.
static void probe(struct work_struct *work) {
  struct controller *controller = container_of(work, struct controller, probe);
  int error = controller->family->scan(controller);

  if (!error) {
    error = publish(controller);
    if (error) controller->family->release(controller);
  }
  if (!error) {
    mutex_lock(&lock);
    list_add(&controller->node, &registered);
    mutex_unlock(&lock);
  }
  mutex_lock(&controller->operation);  // a registered device may have users already
  link_flush(&controller->link);
  controller->link.failed = false;
  link_step(&controller->link, error ? NANDBED_REJECTED : NANDBED_ATTACHED,
            error ? -error : controller->mtd->index);
  link_flush(&controller->link);
  mutex_unlock(&controller->operation);
}

static void destroy(struct controller *controller) {
  bool was_registered;

  mutex_lock(&lock);
  was_registered = !list_empty(&controller->node);
  list_del(&controller->node);
  mutex_unlock(&lock);
  if (was_registered) controller->family->release(controller);
  put_pid(controller->process);
  kvfree(controller);
  atomic_dec(&controllers);
  wake_up(&controller_gone);
}

static void destroy_later(struct work_struct *work) {
  destroy(container_of(work, struct controller, removal));
}

static long attach(struct controller *controller, const void __user *argument) {
  struct nandbed_board board;
  long error = 0;

  if (copy_from_user(&board, argument, sizeof(board))) return -EFAULT;
  if (board.protocol < NANDBED_FIRST_PROTOCOL || board.protocol > NANDBED_PROTOCOL) return -EPROTO;
  // Linux's table of bad blocks has four to a byte, and rounds its size down.
  if (board.blocks == 0 || board.blocks % 4 ||
      (u64)board.blocks * board.pages_per_block > 1 << 24 ||
      !is_power_of_2(board.pages_per_block) ||
      (board.page_bytes >> (board.flags & NANDBED_SUBPAGE_SHIFT) / NANDBED_SUBPAGE_SHIFT_UNIT) <
          256 ||
      (u64)board.page_bytes + board.spare_bytes > NANDBED_MOST_PAGE_BYTES)
    return -EINVAL;
  board.name[sizeof(board.name) - 1] = '\0';

  mutex_lock(&lock);
  if (controller->family) {
    error = -EBUSY;
  } else {
    controller->board = board;
    controller->family = board.flags & NANDBED_ONENAND ? &onenand_family : &raw_family;
    controller->process = get_pid(task_tgid(current));
    queue_work(workqueue, &controller->probe);
  }
  mutex_unlock(&lock);
  return error;
}

static long detach(unsigned long index) {
  struct controller *controller;
  long result = -ENODEV;

  mutex_lock(&lock);
  list_for_each_entry(controller, &registered, node) {
    if (controller->mtd->index != index) continue;
    result = controller->users ? -EBUSY : pid_vnr(controller->process);
    if (result < 0) break;
    controller->leaving = true;
    link_close(&controller->link);
  }
  mutex_unlock(&lock);
  return result;
}

static long control_ioctl(struct file *file, unsigned int command, unsigned long argument) {
  if (command == NANDBED_ATTACH) return attach(file->private_data, (const void __user *)argument);
  return command == NANDBED_DETACH ? detach(argument) : -ENOTTY;
}

static int control_open(struct inode *inode, struct file *file) {
  struct controller *controller;

  if (!capable(CAP_SYS_ADMIN)) return -EPERM;
  controller = kvzalloc(sizeof(*controller), GFP_KERNEL);
  if (!controller) return -ENOMEM;
  link_init(&controller->link);
  mutex_init(&controller->operation);
  INIT_WORK(&controller->probe, probe);
  INIT_WORK(&controller->removal, destroy_later);
  INIT_LIST_HEAD(&controller->node);
  atomic_inc(&controllers);
  file->private_data = controller;
  return nonseekable_open(inode, file);
}

static int control_release(struct inode *inode, struct file *file) {
  struct controller *controller = file->private_data;
  bool unused;

  link_close(&controller->link);
  flush_work(&controller->probe);
  mutex_lock(&lock);
  controller->leaving = controller->orphaned = true;
  unused = controller->users == 0;
  mutex_unlock(&lock);
  if (unused) destroy(controller);
  return 0;
}

static struct nandbed_link *link_of(struct file *file) {
  return &((struct controller *)file->private_data)->link;
}

static ssize_t control_read(struct file *file, char __user *data, size_t bytes, loff_t *at) {
  return link_read(link_of(file), data, bytes);
}

static ssize_t control_write(struct file *file, const char __user *data, size_t bytes, loff_t *at) {
  return link_write(link_of(file), data, bytes);
}

static __poll_t control_poll(struct file *file, poll_table *table) {
  return link_poll(link_of(file), file, table);
}

static const struct file_operations control_operations = {
    .owner = THIS_MODULE,
    .open = control_open,
    .release = control_release,
    .read = control_read,
    .write = control_write,
    .poll = control_poll,
    .unlocked_ioctl = control_ioctl,
    .compat_ioctl = compat_ptr_ioctl,
};

static struct miscdevice control_device = {
    .minor = MISC_DYNAMIC_MINOR,
    .name = "nandbed",
    .fops = &control_operations,
};

static int __init nandbed_init(void) {
  int error;

  workqueue = alloc_workqueue("nandbed", WQ_UNBOUND, 0);
  if (!workqueue) return -ENOMEM;
  error = misc_register(&control_device);
  if (error) destroy_workqueue(workqueue);
  return error;
}

static void __exit nandbed_exit(void) {
  // A device's last user lets go of the module just before it has the device removed.
  wait_event(controller_gone, atomic_read(&controllers) == 0);
  destroy_workqueue(workqueue);
  misc_deregister(&control_device);
}

module_init(nandbed_init);
module_exit(nandbed_exit);
MODULE_DESCRIPTION("NAND and OneNAND controller whose chip is a nandbed process");
MODULE_LICENSE("Dual MIT/GPL");
