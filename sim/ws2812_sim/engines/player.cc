// Engine.play for a design compiled by CXXRTL. engine.py describes it.
#include <cxxrtl/cxxrtl.h>

#include <vector>

// A register's commit, with no branch to mispredict.
template <size_t Bits> bool latch(cxxrtl::wire<Bits> &wire) {
  bool changed = wire.curr != wire.next;
  wire.curr = wire.next;
  return changed;
}

template <size_t Bits> bool latch(cxxrtl::memory<Bits> &memory) {
  cxxrtl::observer nobody;
  return !memory.write_queue.empty() && memory.commit(nobody);
}

// CXXRTL would queue a write in every cycle, enabled or not.
template <size_t Bits>
void write_port(cxxrtl::memory<Bits> &memory, size_t index, const cxxrtl::value<Bits> &data,
                const cxxrtl::value<Bits> &mask, int priority) {
  if (mask) memory.update(index, data, mask, priority);
}

#include "design.cc"
#include "options.h"

struct Player : cxxrtl::performer {
  cxxrtl_design::p_top top;
  uint64_t cycle = 0, outputs = 0, subcycles = 0, triggered = 0, never_low = CLOCKS;
  std::vector<uint64_t> changes;
  std::string failure;

  void on_check(cxxrtl::flavor kind, bool holds, const cxxrtl::lazy_fmt &message,
                const cxxrtl::metadata_map &) override {
    if (!holds && kind != cxxrtl::flavor::COVER && failure.empty())
      failure = "Assertion violated: " + message();
  }

  // Kept out of line: every copy of the design that is inlined takes seconds to compile.
  __attribute__((noinline, flatten)) void settle() {
    do top.eval(this); while (top.commit());
  }

  // ClockCuts in compiled.py says why.
  void ripple() {
    settle();
    for (int round = 0; round < MAX_RIPPLE; round++) {
      uint64_t sources = top.p_sources.get<uint64_t>();
      never_low &= sources;
      if ((sources & ~never_low) == triggered) break;
      triggered = sources & ~never_low;
      SET_TRIGGERS
      settle();
    }
  }

  void clock() {
    top.p_clk.set(true);
#if READS_CLK
    ripple();
    top.p_clk.set(false);
    ripple();
#else
    // Nothing happens on the falling edge, so skip it: that halves the work.
    top.prev_p_clk.set(false);
    if (HAS_CUTS) ripple();
    else if (top.eval(this)) top.commit();
    else if (top.commit()) settle();
#endif
  }
};

#pragma GCC visibility push(default)
extern "C" {

Player *create(uint64_t inputs) {
  Player *player = new Player;
  player->top.p_stimulus.set(inputs);
  player->ripple();
  return player;
}

void destroy(Player *player) { delete player; }

const char *failure(Player *player) { return player->failure.c_str(); }

// `status` receives: steps finished, cycle, outputs, number of words returned.
__attribute__((flatten))
const uint64_t *play(Player *player, const uint64_t *inputs, const uint64_t *durations,
                     uint64_t steps, uint64_t until, uint64_t *status) {
  player->changes.clear();
  uint64_t step = 0;
  for (; step < steps; step++) {
    player->top.p_stimulus.set(inputs[step]);
    if (HAS_CUTS) player->ripple();
    uint64_t due = player->subcycles + durations[step];
    player->subcycles = due % SUBCYCLES;
    bool reached = false;
    for (uint64_t left = due / SUBCYCLES; left && !reached && player->failure.empty(); left--) {
      player->clock();
      uint64_t outputs = player->top.p_probe.get<uint64_t>();
      if (outputs != player->outputs)
        player->changes.insert(player->changes.end(), {player->cycle, outputs});
      player->outputs = outputs;
      player->cycle++;
      reached = outputs & until;
    }
    if (until && !reached) break;
  }
  status[0] = step;
  status[1] = player->cycle;
  status[2] = player->outputs;
  status[3] = player->changes.size();
  return player->changes.data();
}
}
