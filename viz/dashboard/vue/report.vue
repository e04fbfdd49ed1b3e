<template>
  <iframe class="report" title="Report" :src="address"></iframe>
</template>

<script>
// The report gets an address of its own, or its links to sections would lead to the dashboard.
module.exports = {
  data: () => ({ address: "" }),
  created() {
    this.address = URL.createObjectURL(new Blob([this.page], { type: "text/html" }));
  },
  beforeUnmount() {
    URL.revokeObjectURL(this.address);
  },
};
</script>
