// Draws solids with WebGL 2, lit by one sun that casts shadows, and lines and points unlit.

const SHADOW_SIZE = 2048;

const VERTEX_SHADER = `#version 300 es
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
uniform mat4 clipFromWorld, worldFromShape;
out vec3 place, facing;
void main() {
  place = (worldFromShape * vec4(position, 1)).xyz;
  facing = mat3(worldFromShape) * normal;
  gl_Position = clipFromWorld * vec4(place, 1);
  gl_PointSize = 1.5;
}`;

const UNLIT_SHADER = `#version 300 es
precision highp float;
uniform vec4 rgba;
out vec4 colour;
void main() { colour = vec4(rgba.rgb * rgba.a, rgba.a); }`;

const LIT_SHADER = `#version 300 es
precision highp float;
uniform highp sampler2DShadow shadows;
uniform mat4 sunFromWorld;
uniform vec4 rgba;
uniform vec3 eye, sun;
uniform float texel;
in vec3 place, facing;
out vec4 colour;

float sunlight(vec3 normal) {
  vec3 at = 0.5 + 0.5 * (sunFromWorld * vec4(place + 3.0 * texel * normal, 1)).xyz;
  float sum = 0.0;
  for (int i = 0; i < 9; i++)
    sum += texture(shadows, at + vec3(i % 3 - 1, i / 3 - 1, -1) / ${SHADOW_SIZE}.0);
  return sum / 9.0;
}

void main() {
  vec3 toEye = normalize(eye - place);
  vec3 normal = normalize(facing);
  if (dot(normal, toEye) < -0.2) normal = -normal; // Meshes are often wound either way.
  float direct = max(dot(normal, sun), 0.0) * sunlight(normal);
  float head = max(dot(normal, toEye), 0.0);
  vec3 ambient = mix(vec3(0.10, 0.14, 0.22), vec3(0.12), 0.5 + 0.5 * normal.z) + 0.22 * head;
  float glint = pow(max(dot(normal, normalize(sun + toEye)), 0.0), 40.0);
  vec3 light = pow(rgba.rgb, vec3(2.2)) * (ambient + direct * vec3(0.95, 0.91, 0.84));
  light += 0.22 * glint * direct + vec3(0.03, 0.045, 0.08) * pow(1.0 - head, 3.0) + 0.004;
  colour = vec4(pow(min(light, 1.0), vec3(1.0 / 2.2)) * rgba.a, rgba.a);
}`;

class Renderer {
  /** `sun` is the direction in the world from which the light comes. */
  constructor(gl, sun) {
    Object.assign(this, { gl, sun });
    this.lit = this.#program(LIT_SHADER);
    this.unlit = this.#program(UNLIT_SHADER);
    const depths = gl.createTexture();
    gl.bindTexture(gl.TEXTURE_2D, depths);
    gl.texStorage2D(gl.TEXTURE_2D, 1, gl.DEPTH_COMPONENT24, SHADOW_SIZE, SHADOW_SIZE);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_COMPARE_MODE, gl.COMPARE_REF_TO_TEXTURE);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
    this.shadows = gl.createFramebuffer();
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.shadows);
    gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.DEPTH_ATTACHMENT, gl.TEXTURE_2D, depths, 0);
    gl.enable(gl.DEPTH_TEST);
    gl.enable(gl.BLEND);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    this.stars = this.upload(stars(2500), "POINTS");
  }

  /** Hand corners, as shapes.js makes them, to the graphics card. */
  upload(corners, mode = "TRIANGLES") {
    const { gl } = this;
    const array = gl.createVertexArray();
    gl.bindVertexArray(array);
    gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
    gl.bufferData(gl.ARRAY_BUFFER, Float32Array.from(corners), gl.STATIC_DRAW);
    for (const attribute of [0, 1]) {
      gl.enableVertexAttribArray(attribute);
      gl.vertexAttribPointer(attribute, 3, gl.FLOAT, false, 24, 12 * attribute);
    }
    return { array, mode: gl[mode], count: corners.length / 6 };
  }

  /**
   * Draw `solids` and `lines`: what `upload` gave, each with a `pose` and an `rgba`.
   * All solids lie in the sphere `bounds`.
   */
  draw(solids, lines, bounds, { eye, back, up, slope, distance }) {
    const { gl, lit, unlit, sun } = this;
    const { width, height } = gl.canvas;
    const squeeze = stretch(scaled([1, 1, -1], 1 / bounds.radius));
    const sunFromWorld = product(squeeze, cameraFromWorld(bounds.centre, sun, [0, 0, 1]));
    this.#begin(this.shadows, SHADOW_SIZE, SHADOW_SIZE);
    this.#paint(unlit, solids, { clipFromWorld: sunFromWorld });

    const far = 2 * (norm(minus(eye, bounds.centre)) + bounds.radius);
    const lens = perspective(slope, width / height, distance / 50, far);
    const clipFromWorld = product(lens, cameraFromWorld(eye, back, up));
    const sky = { ...this.stars, pose: stretch([far, far, far].map((r) => 0.9 * r), eye), rgba: [0.8, 0.86, 1, 0.4] };
    const texel = (2 * bounds.radius) / SHADOW_SIZE;
    const opaqueFirst = [...solids].sort((a, b) => b.rgba[3] - a.rgba[3]);
    this.#begin(null, width, height);
    this.#paint(unlit, [sky], { clipFromWorld });
    this.#paint(lit, opaqueFirst, { clipFromWorld, sunFromWorld, eye, sun, texel });
    this.#paint(unlit, lines, { clipFromWorld });
  }

  #begin(target, width, height) {
    const { gl } = this;
    gl.bindFramebuffer(gl.FRAMEBUFFER, target);
    gl.viewport(0, 0, width, height);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
  }

  #paint(program, items, uniforms) {
    const { gl } = this;
    gl.useProgram(program);
    this.#set(program, uniforms);
    for (const { array, mode, count, pose, rgba } of items) {
      this.#set(program, { worldFromShape: pose, rgba });
      gl.bindVertexArray(array);
      gl.drawArrays(mode, 0, count);
    }
  }

  #set(program, uniforms) {
    const { gl } = this;
    for (const [name, value] of Object.entries(uniforms)) {
      const location = (program[name] ??= gl.getUniformLocation(program, name));
      const numbers = [value].flat();
      if (numbers.length === 16) gl.uniformMatrix4fv(location, false, numbers);
      else gl[`uniform${numbers.length}fv`](location, numbers);
    }
  }

  #program(fragments) {
    const { gl } = this;
    const program = gl.createProgram();
    for (const [type, source] of [[gl.VERTEX_SHADER, VERTEX_SHADER], [gl.FRAGMENT_SHADER, fragments]]) {
      const shader = gl.createShader(type);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    }
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS)) throw new Error(gl.getProgramInfoLog(program));
    return program;
  }
}
