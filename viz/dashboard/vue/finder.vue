<template>
  <v-autocomplete
    ref="box"
    :key="generation"
    :label="label"
    :items="names"
    :model-value="chosen"
    :clearable="clearable"
    auto-select-first
    no-data-text="No plant has such a name"
    @update:model-value="take"
    @update:focused="selectText"
    @click="selectText"
  ></v-autocomplete>
</template>

<script>
module.exports = {
  data: () => ({ generation: 0 }),
  watch: {
    // While it has the focus, the box keeps its text. So it is made anew for a name from elsewhere.
    chosen(name) {
      if (name !== this.taken) this.generation++;
      this.taken = undefined;
    },
  },
  methods: {
    take(name) {
      this.taken = name;
      if (name || this.clearable) this.chosen = name;
      if (name) setTimeout(this.selectText);
    },
    // Typing then replaces the chosen name, and does not add to it.
    async selectText() {
      await this.$nextTick();
      const input = this.$refs.box?.$el.querySelector("input[type=text]");
      if (input === document.activeElement && input.value === this.chosen) input.select();
    },
  },
};
</script>
