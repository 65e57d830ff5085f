// Turns shapes into triangles: a flat list with a position and a normal for each corner.

const SEGMENTS = 40;

/** The solid of revolution about z whose outline has these [radius, z, normal's r, normal's z]. */
function revolved(outline) {
  const corner = (row, segment) => {
    const [radius, z, outward, upward] = outline[row];
    const angle = (2 * Math.PI * segment) / SEGMENTS;
    const [c, s] = [Math.cos(angle), Math.sin(angle)];
    return [radius * c, radius * s, z, outward * c, outward * s, upward];
  };
  const corners = [];
  for (let row = 0; row + 1 < outline.length; row++) {
    for (let segment = 0; segment < SEGMENTS; segment++) {
      const [a, b] = [corner(row, segment), corner(row, segment + 1)];
      const [c, d] = [corner(row + 1, segment + 1), corner(row + 1, segment)];
      corners.push(...a, ...b, ...c, ...a, ...c, ...d);
    }
  }
  return corners;
}

function cylinder([radius, length]) {
  const z = length / 2;
  const bottom = [[0, -z, 0, -1], [radius, -z, 0, -1]];
  const top = [[radius, z, 0, 1], [0, z, 0, 1]];
  return revolved([...bottom, [radius, -z, 1, 0], [radius, z, 1, 0], ...top]);
}

function capsule([radius, length = 0]) {
  const steps = SEGMENTS / 4;
  const dome = (start, z) =>
    Array.from({ length: steps + 1 }, (_, step) => {
      const angle = (Math.PI / 2) * (start + step / steps);
      return [radius * Math.cos(angle), z + radius * Math.sin(angle), Math.cos(angle), Math.sin(angle)];
    });
  return revolved([...dome(-1, -length / 2), ...dome(0, length / 2)]);
}

/** Triangles with flat faces, from the indices of their corners among `vertices`. */
function faceted(vertices, triangles, scale) {
  const corners = new Float32Array(6 * triangles.length);
  const vertex = (index) => scale.map((factor, i) => factor * vertices[3 * index + i]);
  for (let first = 0; first < triangles.length; first += 3) {
    const [a, b, c] = [0, 1, 2].map((i) => vertex(triangles[first + i]));
    const normal = unit(cross(minus(b, a), minus(c, a)));
    corners.set([...a, ...normal, ...b, ...normal, ...c, ...normal], 6 * first);
  }
  return corners;
}

function box(edges) {
  const vertices = Array.from({ length: 24 }, (_, i) => ((Math.floor(i / 3) >> i % 3) & 1) - 0.5);
  const faces = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
  return faceted(vertices, faces.flatMap(([a, b, c, d]) => [a, b, c, a, c, d]), edges);
}

function trianglesOf({ kind, size, mesh }) {
  if (kind !== "mesh") return { box, cylinder, capsule, sphere: capsule }[kind](size);
  const { vertices, triangles } = DATA.playback.meshes[mesh];
  return faceted(unpack(vertices), unpack(triangles, Uint32Array), size);
}

/** The radius of the sphere about a shape's origin that holds its corners. */
function radiusOf(corners) {
  let radius = 0;
  for (let i = 0; i < corners.length; i += 6) {
    radius = Math.max(radius, Math.hypot(corners[i], corners[i + 1], corners[i + 2]));
  }
  return radius;
}

/** Points spread over the unit sphere, the same on every call. */
function stars(count) {
  let seed = 1;
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  return Array.from({ length: count }, () => {
    const [z, angle] = [2 * random() - 1, 2 * Math.PI * random()];
    const across = Math.sqrt(1 - z * z);
    return [across * Math.cos(angle), across * Math.sin(angle), z, 0, 0, 0];
  }).flat();
}
