<template>
  <div class="controller">
    <v-btn :disabled="state.stale" @click="reset(true)">Reset</v-btn>
    <v-btn class="main" :disabled="!mode && cannotStep" @click="start(mode ? '' : 'play')">
      {{ mode ? "❚❚" : "▶" }}
    </v-btn>
    <v-btn :disabled="!!mode || cannotStep" @click="start('step')">Step</v-btn>
    <v-btn :disabled="mode === 'finish' || state.stale || !state.can_finish" @click="start('finish')">
      {{ state.finish }}
    </v-btn>
  </div>
</template>

<script>
module.exports = {
  data: () => ({ mode: "" }),
  computed: {
    cannotStep() {
      return this.state.stale || !this.state.can_step;
    },
  },
  beforeUnmount() {
    clearTimeout(this.timer);
  },
  watch: {
    state(now, before) {
      const over = this.mode === "finish" ? now.ended : !now.can_step;
      if (now.stale || now.run !== before.run || over) this.start("");
      if (!this.mode || now.frame === before.frame) return;
      clearTimeout(this.timer);
      // The browser slows the timers of a hidden tab, and training should go on there.
      if (this.mode === "finish") this.advance({ mode: this.mode });
      else this.timer = setTimeout(() => this.advance({ mode: this.mode }), 150);
    },
  },
  methods: {
    start(mode) {
      clearTimeout(this.timer);
      this.mode = mode === "step" ? "" : mode;
      if (mode) this.advance({ mode, first: mode === "finish" });
    },
  },
};
</script>
