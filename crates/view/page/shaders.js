// The two programs: one for pictures of planes, and one for triangles, lines and dots. With PICK they
// write the position and the value under a pixel in place of its colour.

/** How a value becomes a colour. */
export const MODES = { cells: 0, smooth: 1, movie: 1, labels: 2, part: 3, plain: 4 };

/** The labels in a row of a palette's texture. */
export const PALETTE_WIDTH = 1024;

/** Stands for NaN at a vertex, since GPUs need not interpolate that. */
export const NO_VALUE = -3e38;

const FRAGMENT = `
uniform int mode;
uniform vec2 range;
uniform bool isLog, hasCut;
uniform float mapRow, opacity, edgeStrength;
uniform vec3 plainColour, cutCorner, cutSigns, fromCentre;
uniform sampler2D maps, palette;
in vec3 place;
#ifdef PICK
out uvec4 result;
#else
out vec4 result;
#endif

vec4 colourOf(float value) {
  if (mode == ${MODES.plain}) return vec4(plainColour, 1);
  if (value < -1e37) return vec4(0.6, 0.6, 0.6, 1);
  int label = int(value + 0.5);
  if (mode == ${MODES.labels}) return texelFetch(palette, ivec2(label % ${PALETTE_WIDTH}, label / ${PALETTE_WIDTH}), 0);
  float share = isLog ? (log2(max(value, range.x)) - log2(range.x)) / (log2(range.y) - log2(range.x))
                      : (value - range.x) / (range.y - range.x);
  return texelFetch(maps, ivec2(clamp(share * 256.0, 0.0, 255.0), mapRow), 0);
}

// Edges are dark, or light on dark colours. They fade out as an element shrinks to a few pixels.
vec3 withEdge(vec3 colour, float away, float size) {
  float cover = edgeStrength * smoothstep(3.0, 12.0, size) * clamp(1.0 - away, 0.0, 1.0);
  bool isDark = dot(colour, vec3(0.3, 0.59, 0.11)) < 0.3;
  return mix(colour, vec3(isDark), cover * (isDark ? 0.4 : 0.6));
}

// The colour has been multiplied by its alpha.
void finish(vec4 colour, vec3 point, float value) {
  if (colour.a == 0.0 || hasCut && all(greaterThanEqual(cutSigns * (place - cutCorner), vec3(0)))) discard;
#ifdef PICK
  result = floatBitsToUint(vec4(point + fromCentre, value));
#else
  result = colour * opacity;
#endif
}`;

export const PICTURE = [
  `
uniform mat4 matrix;
uniform vec3 across, down;
out vec2 uv;
out vec3 place;
void main() {
  uv = vec2(gl_VertexID & 1, gl_VertexID >> 1);
  place = uv.x * across + uv.y * down;
  gl_Position = matrix * vec4(place, 1);
}`,
  `${FRAGMENT}
uniform highp sampler2D values;
uniform highp usampler2D levels;
uniform float shade;
// The mesh's lattice counts in its finest possible cells. The picture's middle is at a whole number
// of those and a fraction, so that edges stay exact at any zoom.
uniform uvec3 whole;
uniform vec3 fraction, latticeAcross, latticeDown;
uniform int finestLevel;
in vec2 uv;

bool isBlank(float value) {
  return (floatBitsToUint(value) & 0x7fffffffu) > 0x7f800000u;
}

float blended(vec2 texel, ivec2 last) {
  vec2 sum = vec2(0), share = fract(texel - 0.5);
  for (int n = 0; n < 4; n++) {
    ivec2 corner = ivec2(n & 1, n >> 1);
    float value = texelFetch(values, clamp(ivec2(floor(texel - 0.5)) + corner, ivec2(0), last), 0).r;
    vec2 weights = mix(1.0 - share, share, vec2(corner));
    if (!isBlank(value)) sum += weights.x * weights.y * vec2(value, 1);
  }
  return sum.x / sum.y;
}

void main() {
  vec3 local = fraction + (uv.x - 0.5) * latticeAcross + (uv.y - 0.5) * latticeDown;
  vec3 perX = dFdx(local), perY = dFdy(local);
  ivec2 size = textureSize(values, 0), texel = clamp(ivec2(uv * vec2(size)), ivec2(0), size - 1);
  vec4 colour = texture(values, uv);
  float value = texelFetch(values, texel, 0).r;
  if (mode != ${MODES.part}) {
    if (isBlank(value)) discard;
    if (mode == ${MODES.smooth}) value = blended(uv * vec2(size), size - 1);
    colour = colourOf(value);
  }
  if (edgeStrength > 0.0) {
    uint side = 1u << uint(finestLevel + 1 - int(texelFetch(levels, texel, 0).r));
    float away = 1e9, least = 1e9;
    for (int axis = 0; axis < 3; axis++) {
      if (latticeAcross[axis] == 0.0 && latticeDown[axis] == 0.0) continue;
      uint rest = whole[axis] & (side - 1u);
      float sides = ((rest > side / 2u ? -float(side - rest) : float(rest)) + local[axis]) / float(side);
      float pixels = float(side) / length(vec2(perX[axis], perY[axis]));
      away = min(away, abs(sides - round(sides)) * pixels);
      least = min(least, pixels);
    }
    colour.rgb = withEdge(colour.rgb, away, least);
  }
  finish(vec4(colour.rgb * shade, colour.a), place, value);
}`,
];

export const SOLID = [
  `
uniform mat4 matrix;
uniform float deform, dotSize, lift;
layout(location = 0) in vec3 positions;
layout(location = 1) in vec3 normals;
layout(location = 2) in float values;
layout(location = 3) in vec3 moves;
layout(location = 4) in vec2 squares;
out vec3 place, normal;
out vec2 square;
out float value;
flat out float label;
void main() {
  place = positions;
  normal = normals;
  square = squares;
  value = label = values;
  gl_Position = matrix * vec4(positions + deform * moves, 1);
  if (lift > 0.0) gl_Position.z = max(gl_Position.z - lift, -0.999);
  gl_PointSize = dotSize;
}`,
  `${FRAGMENT}
uniform vec3 toward, light, holeLow, holeHigh;
uniform float inset;
uniform bool isLit;
in vec3 normal;
in vec2 square;
in float value;
flat in float label;
void main() {
  vec3 facet = cross(normalize(dFdx(place)), normalize(dFdy(place)));
  vec2 pixels = 1.0 / max(vec2(length(vec2(dFdx(square.x), dFdy(square.x))), length(vec2(dFdx(square.y), dFdy(square.y)))), 1e-9);
  if (all(greaterThan(place, holeLow)) && all(lessThan(place, holeHigh))) discard;
  float own = mode == ${MODES.labels} ? label : value;
  vec4 colour = colourOf(own);
  vec3 outward = vec3(0);
  if (isLit) {
    outward = normalize(dot(normal, normal) > 0.0 ? normal : facet);
    vec3 seen = gl_FrontFacing || dot(normal, normal) == 0.0 ? outward : -outward;
    vec2 away = min(square, 1.0 - square) * pixels;
    colour.rgb = withEdge(colour.rgb, min(away.x, away.y), min(pixels.x, pixels.y));
    float glint = pow(max(dot(seen, normalize(light + toward)), 0.0), 40.0);
    colour.rgb = colour.rgb * (0.38 + 0.2 * abs(dot(seen, toward)) + 0.5 * max(dot(seen, light), 0.0)) + 0.1 * glint;
  }
  finish(colour, place - inset * outward, own);
}`,
];
