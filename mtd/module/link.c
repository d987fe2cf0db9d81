// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "link.h"

#include <linux/uaccess.h>

void link_init(struct nandbed_link *link) {
  mutex_init(&link->lock);
  init_waitqueue_head(&link->changed);
}

void link_close(struct nandbed_link *link) {
  mutex_lock(&link->lock);
  link->closed = true;
  mutex_unlock(&link->lock);
  wake_up(&link->changed);
}

static void exchange(struct nandbed_link *link) {
  mutex_lock(&link->lock);
  link->state = LINK_OFFERED;
  mutex_unlock(&link->lock);
  wake_up(&link->changed);

  // A signal must not cut a command in half. The process's death ends the wait.
  wait_event(link->changed, READ_ONCE(link->state) == LINK_IDLE || READ_ONCE(link->closed));

  mutex_lock(&link->lock);
  if (link->state != LINK_IDLE) link->failed = true;
  link->state = LINK_IDLE;
  mutex_unlock(&link->lock);
}

int link_flush(struct nandbed_link *link) {
  if (link->batch_bytes && !link->failed) exchange(link);
  if (link->failed && link->result_bytes) memset(link->result, 0, link->result_bytes);
  link->batch_bytes = 0;
  link->result_bytes = 0;
  return link->failed ? -EIO : 0;
}

static void add(struct nandbed_link *link, struct nandbed_step step, const void *data,
                size_t bytes) {
  if (link->batch_bytes + sizeof(step) + bytes > sizeof(link->batch)) link_flush(link);
  if (WARN_ON_ONCE(bytes > NANDBED_MOST_PAGE_BYTES)) link->failed = true;
  if (link->failed) return;
  memcpy(link->batch + link->batch_bytes, &step, sizeof(step));
  if (bytes) memcpy(link->batch + link->batch_bytes + sizeof(step), data, bytes);
  link->batch_bytes += sizeof(step) + bytes;
}

void link_step(struct nandbed_link *link, u16 kind, u32 value) {
  add(link, (struct nandbed_step){kind, 0, value}, NULL, 0);
}

void link_put(struct nandbed_link *link, u16 kind, u16 address, const void *data, size_t bytes) {
  add(link, (struct nandbed_step){kind, address, bytes}, data, bytes);
}

void link_get(struct nandbed_link *link, u16 kind, u16 address, void *result, size_t bytes) {
  if (link->result_bytes) link_flush(link);
  add(link, (struct nandbed_step){kind, address, bytes}, NULL, 0);
  link->result = result;
  link->result_bytes = bytes;
}

int link_begin(struct nandbed_link *link) {
  u8 restarted;

  if (link->failed) link_flush(link);  // drops what the last operation left
  link->failed = false;
  link_get(link, NANDBED_BEGIN, 0, &restarted, 1);
  return link_flush(link) ?: restarted != 0;
}

static bool readable(struct nandbed_link *link) {
  return READ_ONCE(link->state) == LINK_OFFERED || READ_ONCE(link->closed);
}

ssize_t link_read(struct nandbed_link *link, char __user *batch, size_t bytes) {
  ssize_t result;

  if (bytes < sizeof(link->batch)) return -EINVAL;
  if (wait_event_interruptible(link->changed, readable(link))) return -ERESTARTSYS;
  mutex_lock(&link->lock);
  if (link->closed) {
    result = 0;
  } else if (link->state != LINK_OFFERED) {
    result = -EAGAIN;
  } else if (copy_to_user(batch, link->batch, link->batch_bytes)) {
    result = -EFAULT;
  } else {
    link->state = LINK_TAKEN;
    result = link->batch_bytes;
  }
  mutex_unlock(&link->lock);
  return result;
}

static int take_answer(struct nandbed_link *link, const char __user *answer, size_t bytes) {
  char outcome;

  if (link->closed) return 0;  // the next read says so
  if (link->state != LINK_TAKEN || bytes == 0) return -EINVAL;
  if (get_user(outcome, answer)) return -EFAULT;
  if (outcome == NANDBED_DONE) {
    if (bytes - 1 != link->result_bytes || bytes > sizeof(link->batch)) return -EINVAL;
    // By way of our own buffer: a filesystem's may be one that users' data must not reach.
    if (copy_from_user(link->batch, answer + 1, bytes - 1)) return -EFAULT;
    if (bytes > 1) memcpy(link->result, link->batch, bytes - 1);
  }
  link->failed = outcome != NANDBED_DONE;
  link->state = LINK_IDLE;
  return 0;
}

ssize_t link_write(struct nandbed_link *link, const char __user *answer, size_t bytes) {
  int error;

  mutex_lock(&link->lock);
  error = take_answer(link, answer, bytes);
  mutex_unlock(&link->lock);
  wake_up(&link->changed);
  return error ?: (ssize_t)bytes;
}

__poll_t link_poll(struct nandbed_link *link, struct file *file, poll_table *table) {
  poll_wait(file, &link->changed, table);
  return readable(link) ? EPOLLIN | EPOLLRDNORM : 0;
}
