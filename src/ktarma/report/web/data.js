// Unpacks what explorer.py packed.

const MISSING = -32768;

async function inflate(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function unpack(packed) {
  const bytes = await inflate(packed), whole = new Int16Array(bytes.length / 2);
  for (let at = 0, sum = 0; at < whole.length; at++) {
    whole[at] = sum + (bytes[at] | (bytes[whole.length + at] << 8));
    sum = whole[at];
  }
  return whole;
}

// The places of one kind, cells or zones, with their forecasts.
class Layer {
  constructor(content, data) {
    Object.assign(this, content, { data, places: [...content.names.keys()] });
  }

  // `row` counts the field's other axes, of which the last is the period.
  value(name, row, place) {
    const field = this.fields[name], code = field?.codes[row * this.names.length + place];
    if (code === undefined || code === MISSING) return NaN;
    if (field.texts) return field.texts[code];
    if (field.unit) return code * field.unit;
    return code < 100 ? code / 10 : code - 90;
  }

  title(place) {
    return this.whereabouts[place] ? capital(this.whereabouts[place]) : this.labels[place];
  }

  at(period, place) {
    return new Forecast(this, period, place);
  }
}

class Forecast {
  constructor(layer, period, place) {
    Object.assign(this, { layer, period, place, data: layer.data });
  }

  get(name, step = 0) {
    return this.layer.value(name, step * this.data.periods.length + this.period, this.place);
  }

  quantile(level) {
    return this.get("rain", this.data.levels.indexOf(level));
  }

  get isMissing() {
    return Number.isNaN(this.quantile(0.5));
  }

  get hasSkill() {
    return this.get("has_skill") === 1;
  }

  // Exact for the study's own thresholds. Other amounts are read between the quantiles, and
  // beyond the outermost only a bound is known.
  chanceOver(mm) {
    const { levels, thresholds, dryMm } = this.data;
    if (thresholds.includes(mm)) return { chance: this.get("p_exceed", thresholds.indexOf(mm)) };
    if (mm === dryMm) return { chance: 1 - this.get("p_dry") };
    const rain = levels.map((_, step) => this.get("rain", step));
    const above = rain.findIndex((each) => each > mm);
    if (above === 0) return { chance: 1 - levels[0], bound: "over " };
    if (above < 0) return { chance: 1 - levels.at(-1), bound: "under " };
    const share = (mm - rain[above - 1]) / (rain[above] - rain[above - 1]);
    return { chance: 1 - levels[above - 1] - share * (levels[above] - levels[above - 1]) };
  }
}

async function loadData(base64) {
  const data = JSON.parse(new TextDecoder().decode(await inflate(base64)));
  const fields = data.layers.flatMap((layer) => Object.values(layer.fields));
  await Promise.all(fields.map(async (field) => (field.codes = await unpack(field.packed))));
  data.layers = data.layers.map((layer) => new Layer(layer, data));
  return data;
}
