// The page's arrays, which packing.py has put into one compressed block.

const ARRAYS = { uint8: Uint8Array, uint16: Uint16Array, uint32: Uint32Array, float32: Float32Array, float64: Float64Array };

/** A function that parses JSON, and puts in the arrays that it refers to. */
async function unpacker(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const block = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
  const array = ([type, start, length]) => new ARRAYS[type](block, start, length);
  return (json) => JSON.parse(json, (_, value) => (typeof value?.packed?.[0] === "string" ? array(value.packed) : value));
}
