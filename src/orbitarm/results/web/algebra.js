// Vectors of three, and homogeneous matrices stored by columns.

const plus = (a, b) => a.map((value, i) => value + b[i]);
const minus = (a, b) => a.map((value, i) => value - b[i]);
const scaled = (a, factor) => a.map((value) => value * factor);
const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);
const norm = (a) => Math.hypot(...a);
const unit = (a) => scaled(a, 1 / (norm(a) || 1));
const cross = ([a, b, c], [x, y, z]) => [b * z - c * y, c * x - a * z, a * y - b * x];

const fromColumns = (x, y, z, origin) => [...x, 0, ...y, 0, ...z, 0, ...origin, 1];
const column = (matrix, index) => matrix.slice(4 * index, 4 * index + 3);
const originOf = (matrix) => column(matrix, 3);
const stretch = ([x, y, z], origin = [0, 0, 0]) => fromColumns([x, 0, 0], [0, y, 0], [0, 0, z], origin);
const shift = (origin) => stretch([1, 1, 1], origin);
const IDENTITY = shift([0, 0, 0]);

function product(a, b) {
  return b.map((_, i) => {
    const [row, top] = [i % 4, i - (i % 4)];
    return a[row] * b[top] + a[row + 4] * b[top + 1] + a[row + 8] * b[top + 2] + a[row + 12] * b[top + 3];
  });
}

/** A point in the matrix's parent frame or, with a `weight` of 0, a direction. */
function mapped(matrix, [x, y, z], weight = 1) {
  return [0, 1, 2].map((i) => matrix[i] * x + matrix[i + 4] * y + matrix[i + 8] * z + matrix[i + 12] * weight);
}

/** The pose with this origin and unit quaternion. */
function poseOf(origin, [x, y, z, w]) {
  return fromColumns(
    [1 - 2 * (y * y + z * z), 2 * (x * y + z * w), 2 * (x * z - y * w)],
    [2 * (x * y - z * w), 1 - 2 * (x * x + z * z), 2 * (y * z + x * w)],
    [2 * (x * z + y * w), 2 * (y * z - x * w), 1 - 2 * (x * x + y * y)],
    origin,
  );
}

function turn(axis, angle) {
  return poseOf([0, 0, 0], [...scaled(axis, Math.sin(angle / 2)), Math.cos(angle / 2)]);
}

/** From the world to a camera at `eye` whose z points `back`, away from what it sees. */
function cameraFromWorld(eye, back, up) {
  const right = unit(cross(up, back));
  const axes = [right, cross(back, right), back];
  const columns = [0, 1, 2].map((i) => axes.map((axis) => axis[i]));
  return fromColumns(...columns, axes.map((axis) => -dot(axis, eye)));
}

/** `slope` is the tangent of half the vertical field of view. */
function perspective(slope, aspect, near, far) {
  const depth = [(far + near) / (near - far), (2 * far * near) / (near - far)];
  return [1 / (slope * aspect), 0, 0, 0, 0, 1 / slope, 0, 0, 0, 0, depth[0], -1, 0, 0, depth[1], 0];
}
