<template>
  <div class="tiles">
    <div v-for="([label, value, unit, detail], i) in tiles" :key="i" class="tile">
      <span>{{ label }}</span>
      <b>{{ value }} <small>{{ unit }}</small></b>
      <span v-if="detail">{{ detail }}</span>
    </div>
  </div>
</template>
