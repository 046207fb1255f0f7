// Colour scales, as Matplotlib's viridis, inferno and coolwarm and ColorBrewer's, each sampled at even steps.

const SCALES = {
  viridis: "#440154 #482475 #414487 #355f8d #2a788e #21918c #22a884 #44bf70 #7ad151 #bddf26 #fde725",
  inferno: "#07051b #290b55 #520e6d #781c6d #a02a63 #c43c4e #e25734 #f67e14 #fcaa0f #f5d949 #fcffa4",
  coolwarm: "#3b4cc0 #5977e3 #7b9ff9 #9ebeff #c0d4f5 #dddcdc #f2cbb7 #f7ac8e #ee8468 #d65244 #b40426",
  amber: "#ffffe5 #fff9c5 #feeba2 #fed778 #febb47 #fe9829 #f07818 #d85a09 #b84203 #8e3104 #662506",
  blues: "#dfecf7 #cee0f2 #b8d5ea #9ac8e0 #77b5d9 #57a0ce #3c8cc3 #2474b7 #125ea6 #08478d #08306b",
  reds: "#fee5d8 #fdcdb9 #fcb296 #fc9474 #fb7757 #f6583e #eb372a #d11e1f #b61319 #940b13 #67000d",
};

// By their numbers in snapshots. Where a field does not live, a region has its grey.
const REGIONS = {
  1: { name: "electrolyte", grey: 246 },
  2: { name: "negative", grey: 214 },
  3: { name: "positive", grey: 214 },
  4: { name: "binder", grey: 150 },
  5: { name: "fibres", grey: 188 },
  6: { name: "negative collector", grey: 200 },
  7: { name: "positive collector", grey: 200 },
};
const LIQUID = 1;

/** 256 colours, as red, green and blue in turn. */
function palette(name) {
  const stops = SCALES[name].split(" ").map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  return Uint8Array.from({ length: 768 }, (_, index) => {
    const place = (Math.floor(index / 3) / 255) * (stops.length - 1);
    const below = Math.min(Math.floor(place), stops.length - 2);
    const [from, to] = [stops[below][index % 3], stops[below + 1][index % 3]];
    return Math.round(from + (to - from) * (place - below));
  });
}

const gradient = (name) => `linear-gradient(to right, ${SCALES[name].replaceAll(" ", ", ")})`;
