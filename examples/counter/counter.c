/* A counter on raw flash, and a test that cuts the power at each of its programs.
 *
 *   counter clean|torn|weak [careful]
 *
 * Each value goes into the next page. The counter has a fault that only weak tears show. */
#include <nandbed/nandbed.h>
#include <stdio.h>
#include <string.h>

enum { kPageWords = 512, kBlockPages = 64, kPages = 4 * kBlockPages, kCuts = 40 };

struct Counter {
  nandbed_device* chip;
  uint32_t value;
  uint32_t next_page;
};

static nandbed_status Save(struct Counter* counter, uint32_t value) {
  const uint32_t words[kPageWords] = {value, ~value};
  const nandbed_status status =
      nandbed_page_program(counter->chip, counter->next_page++, words, NULL, 0);
  if (status == NANDBED_OK) counter->value = value;
  return status;
}

static struct Counter Boot(nandbed_device* chip, int careful) {
  struct Counter counter = {chip, 0, 0};
  for (uint32_t page = 0; page < kPages; ++page) {
    uint32_t words[kPageWords];
    int erased = 0;
    nandbed_page_is_erased(chip, page, &erased);
    if (erased) continue;
    counter.next_page = page + 1;
    if (nandbed_page_read(chip, page, words, NULL, 0, NULL) == NANDBED_OK && words[0] == ~words[1])
      counter.value = words[0];
  }
  if (careful) { /* A page that looks erased may have been torn, so go on in a fresh block. */
    const uint32_t block = counter.next_page / kBlockPages + 1;
    nandbed_block_erase(chip, block);
    counter.next_page = block * kBlockPages;
  }
  return counter;
}

/* Returns whether the value that is saved after the cut is still there two days later. */
static int Survives(nandbed_device* chip, uint32_t cut, int careful, int explain) {
  struct Counter counter = Boot(chip, careful);
  nandbed_cut_after(chip, cut);
  while (Save(&counter, counter.value + 1) == NANDBED_OK) continue;
  nandbed_power_on(chip);

  counter = Boot(chip, careful);
  const uint32_t page = counter.next_page;
  Save(&counter, counter.value + 1);
  nandbed_age(chip, 0, 2UL * 24 * 3600);
  const uint32_t found = Boot(chip, careful).value;
  if (found == counter.value) return 1;
  if (!explain) return 0;

  nandbed_cut last;
  nandbed_page_state state;
  nandbed_get_last_cut(chip, &last);
  nandbed_get_page_state(chip, page, &state);
  printf("saved %u, but found %u\n  %s\n  page %u: %s\n", counter.value, found, last.text, page,
         state.text);
  nandbed_close(nandbed_copy(chip, "failed.img", NULL));
  return 0;
}

static void ShowViolation(nandbed_device* chip, const char* rule, uint32_t page, void* count) {
  (void)chip;
  ++*(int*)count;
  printf("broke the rule %s at page %u\n", rule, page);
}

int main(int count, char** words) {
  const nandbed_options options = {.chip = "EN27LN2G08", .blocks = 16, .bad_blocks = -1};
  const int careful = count > 2 && strcmp(words[2], "careful") == 0;
  char tear[32];
  snprintf(tear, sizeof tear, "tear=%s", count > 1 ? words[1] : "weak");
  int failures = 0;
  int violations = 0;
  for (uint32_t cut = 1; cut <= kCuts; ++cut) {
    nandbed_device* chip = nandbed_create(NULL, &options, NULL);
    if (nandbed_inject(chip, tear) != NANDBED_OK) {
      fprintf(stderr, "%s\n", nandbed_message(chip));
      nandbed_close(chip);
      return 2;
    }
    nandbed_on_violation(chip, ShowViolation, &violations);
    if (!Survives(chip, cut, careful, failures == 0)) ++failures;
    nandbed_close(chip);
  }
  printf("%s: %d of %d cuts failed\n", tear, failures, kCuts);
  return failures != 0 || violations != 0;
}
