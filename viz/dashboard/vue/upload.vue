<template>
  <label
    :class="['upload', { over }]"
    @dragover.prevent="over = true"
    @dragleave="over = false"
    @drop.prevent="take($event.dataTransfer.files)"
  >
    <input type="file" multiple :aria-label="label" @change="take($event.target.files, $event.target)" />
    <i class="mdi mdi-upload" aria-hidden="true"></i> {{ sending ? "Sending…" : label }}
  </label>
</template>

<script>
module.exports = {
  data: () => ({ over: false, sending: false }),
  methods: {
    async take(list, input) {
      const PIECE = 4 << 20; // the server takes 16 MB in one message
      const files = [...list];
      if (input) input.value = ""; // so that the same file, once mended, can be chosen again
      this.over = false;
      if (!files.length || this.sending) return;
      this.sending = true;
      try {
        if (files.reduce((sum, file) => sum + file.size, 0) > this.most_bytes) return;
        for (const [index, file] of files.entries()) {
          for (let start = 0; start < file.size; start += PIECE) {
            this.piece(index, [await file.slice(start, start + PIECE).arrayBuffer()]);
          }
        }
      } catch (error) {
        console.warn(error); // A folder cannot be read. The server tells what did not arrive.
      } finally {
        this.finish(files.map(({ name, size }) => ({ name, size })));
        this.sending = false;
      }
    },
  },
};
</script>
