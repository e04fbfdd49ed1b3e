<template>
  <span hidden></span>
</template>

<script>
module.exports = {
  mounted() {
    this.introduce();
  },
  watch: {
    token() {
      this.introduce();
    },
  },
  methods: {
    // Session storage belongs to one tab, and outlasts a reload. A duplicated tab gets a copy, and
    // knows itself by the mark of an open page, which a reload would have taken away.
    introduce() {
      const [TOKEN, OPEN] = ["balmarket-tab", "balmarket-open"];
      let earlier = "";
      try {
        if (this.token) {
          sessionStorage.setItem(TOKEN, this.token);
          sessionStorage.setItem(OPEN, "yes");
          addEventListener("pagehide", () => sessionStorage.removeItem(OPEN));
        } else if (!sessionStorage.getItem(OPEN) || document.wasDiscarded) {
          earlier = sessionStorage.getItem(TOKEN) ?? "";
        }
      } catch {} // The browser forbids storage, so each load starts afresh.
      if (!this.token) this.arrive(earlier);
    },
  },
};
</script>
