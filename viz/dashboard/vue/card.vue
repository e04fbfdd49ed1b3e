<template>
  <article :class="['card', ...classes]" :aria-label="title">
    <div class="heading">
      <h3>{{ title }}</h3>
      <select v-if="options.length > 1" v-model="chosen" :aria-label="'What to show in: ' + title">
        <option v-for="option in options" :key="option" :value="option">{{ option }}</option>
      </select>
      <span v-if="figure" class="save">
        <button title="Save the chart, with its title and legend" @click="save('svg')">SVG</button>
        <button title="Save the chart's numbers" @click="save('csv')">CSV</button>
      </span>
    </div>
    <div class="view">
      <p v-if="sentence">{{ sentence }}</p>
      <div
        v-show="figure"
        ref="chart"
        class="chart"
        :style="{ '--height': height + 'px' }"
        @pointerdown.capture="aimAfresh"
      ></div>
      <div v-if="table" class="scroll" tabindex="0">
        <table>
          <thead>
            <tr>
              <th v-for="(heading, i) in table.headings" :key="i" :class="{ number: isNumber(i) }">
                {{ heading }}
              </th>
            </tr>
          </thead>
          <tbody>
            <tr v-for="(row, r) in table.rows" :key="r" @click="classes.includes('picks') && pick(row[0])">
              <td v-for="(cell, i) in row" :key="i" :class="{ number: Array.isArray(cell) }">
                <template v-if="Array.isArray(cell)">{{ cell[0] }}<small>{{ cell[1] }}</small></template>
                <template v-else>{{ cell }}</template>
              </td>
            </tr>
          </tbody>
        </table>
      </div>
      <div v-if="legend" class="key">
        <span v-for="[name, glyph, color] in legend" :key="name"><i :style="{ color }">{{ glyph }}</i>{{ name }}</span>
      </div>
      <pre v-if="command">{{ command }}</pre>
    </div>
  </article>
</template>

<script>
module.exports = {
  mounted() {
    this.sizes = new ResizeObserver(([{ contentRect }]) => {
      this.size = { width: Math.floor(contentRect.width), height: Math.floor(contentRect.height) };
      this.redraw();
    });
    // Plotly measures its text once, so the font must have arrived.
    document.fonts.load("12px Roboto").then(() => {
      if (this.$refs.chart) this.sizes.observe(this.$refs.chart);
    });
  },
  beforeUnmount() {
    this.sizes.disconnect();
    Plotly.purge(this.$refs.chart);
  },
  watch: {
    figure() {
      this.redraw();
    },
  },
  methods: {
    save(format) {
      const { data, layout, _fullData, offsetWidth, offsetHeight } = this.$refs.chart;
      const legend = { ...layout.legend, visible: true }; // on the page, a key may stand for it
      const chart = { data, layout: { ...layout, legend }, _fullData, offsetWidth, offsetHeight };
      saveChart(chart, this.title, format);
    },
    isNumber(column) {
      return Array.isArray(this.table.rows[0]?.[column]);
    },
    // Plotly looks under the mouse only every 50 ms, and finds nothing while a button is down. So
    // a click on the move would be lost, or pick an earlier mark. Unhovering makes it look at once.
    aimAfresh() {
      const chart = this.$refs.chart;
      const forget = () => chart._fullLayout && Plotly.Fx.unhover(chart);
      addEventListener("pointerup", forget, { capture: true, once: true });
    },
    // Once a frame at most, and only the newest figure: a slow browser never falls behind.
    redraw() {
      this.waiting ||= requestAnimationFrame(() => {
        this.waiting = 0;
        this.draw(this.$refs.chart);
      });
    },
    draw(chart) {
      if (!chart || !this.size?.width || !this.figure) return;
      const { data, layout } = JSON.parse(this.figure);
      const isNew = !chart.on;
      layout.font.family = "Roboto, system-ui, sans-serif";
      for (const [name, axis] of Object.entries(layout)) {
        if (/^[xy]axis/.test(name) && axis.title) axis.title.font = { ...axis.title.font, size: 12 };
      }
      Object.assign(layout, this.size);
      if (innerWidth <= 720 && layout.legend.visible) layout.margin.autoexpand = true; // it wraps
      Plotly.react(chart, data, layout, { displaylogo: false, modeBarButtons: [["resetScale2d"]] });
      if (isNew) {
        chart.on("plotly_click", ({ points }) => {
          if (typeof points[0].customdata === "string") this.pick(points[0].customdata);
        });
      }
    },
  },
};
</script>
