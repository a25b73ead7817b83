"use strict";
// Draws the mesh with its materials, and the selection's influence over it.

class Stage {
  scene = new THREE.Scene();
  light = new THREE.DirectionalLight(0xffffff, 0.62 * Math.PI);
  showInfluence = { value: false };
  attributes = {};

  /** `redraw` is called when a texture has arrived. */
  constructor(mesh, redraw) {
    try {
      this.renderer = new THREE.WebGLRenderer({ canvas: element("mesh"), alpha: true, antialias: true });
      Object.assign(this.renderer, { gammaOutput: true, gammaFactor: 2.2, physicallyCorrectLights: true });
    } catch {
      this.renderer = null;
    }
    this.scene.add(this.light, new THREE.AmbientLight(0xffffff, 0.42 * Math.PI));
    const colours = decode(data.colours, Float32Array).map((srgb) => srgb ** 2.2);
    const depths = data.depths ? decode(data.depths, Float32Array) : new Float32Array(mesh.count);
    const arrays = { position: mesh.positions, normal: mesh.normals, influence: mesh.influence, color: colours, depth: depths };
    for (const [name, array] of Object.entries({ ...arrays, uv: decode(data.uvs, Float32Array) })) {
      if (array.length > 0) this.attributes[name] = new THREE.BufferAttribute(array, array.length / mesh.count);
    }
    const scale = decode(data.scale, Float32Array);
    this.scale = new THREE.DataTexture(Uint8Array.from(scale, (value) => Math.round(255 * value)), 256, 1, THREE.RGBFormat);
    const textures = data.images.map((uri) => {
      const texture = uri && new THREE.TextureLoader().load(uri, redraw);
      const wrap = data.depths ? THREE.ClampToEdgeWrapping : THREE.RepeatWrapping;
      return texture && Object.assign(texture, { encoding: THREE.sRGBEncoding, flipY: false, wrapS: wrap, wrapT: wrap });
    });
    const hasFaces = mesh.parts.some((triangles) => triangles.length > 0);
    this.objects = data.materials.flatMap((given, index) => {
      const isPlain = index === data.materials.length - 1;
      if (hasFaces ? mesh.parts[index].length === 0 : !isPlain) return [];
      const geometry = Object.assign(new THREE.BufferGeometry(), { attributes: this.attributes });
      const map = textures[given.image] ?? null;
      const look = {
        color: new THREE.Color().fromArray(isPlain && !map && !this.attributes.color ? [0.61, 0.65, 0.72] : given.colour),
        vertexColors: this.attributes.color ? THREE.VertexColors : THREE.NoColors,
      };
      if (!hasFaces) return new THREE.Points(geometry, new THREE.PointsMaterial({ ...look, size: 3, sizeAttenuation: false }));
      geometry.setIndex(new THREE.BufferAttribute(mesh.parts[index], 1));
      const alpha = given.opaque ? {} : { transparent: true, opacity: given.colour[3], alphaTest: 0.02 };
      return new THREE.Mesh(geometry, new THREE.MeshStandardMaterial({ ...look, ...alpha, map, side: THREE.DoubleSide, metalness: 0, roughness: 0.8 }));
    });
    for (const object of this.objects) {
      object.frustumCulled = false;
      object.material.extensions = { derivatives: true };
      object.material.onBeforeCompile = (shader) => this.addInfluence(shader, hasFaces);
      this.scene.add(object);
    }
  }

  /** Tints a material by the influence, with a line at each tenth, and cuts a slice off at the cage. */
  addInfluence(shader, hasFaces) {
    Object.assign(shader.uniforms, { showInfluence: this.showInfluence, heatScale: { value: this.scale } });
    const shared = "varying float vInfluence, vDepth;\n";
    shader.vertexShader = shared + "attribute float influence, depth;\n" +
      shader.vertexShader.replace("#include <begin_vertex>", "$&\nvInfluence = influence; vDepth = depth;");
    const fromLine = "abs(vInfluence - clamp(floor(10.0 * vInfluence + 0.5), 1.0, 9.0) / 10.0) / (fwidth(vInfluence) + 1e-9)";
    shader.fragmentShader = shared + "uniform bool showInfluence;\nuniform sampler2D heatScale;\n" +
      shader.fragmentShader.replace("#include <color_fragment>", `$&
        vec3 heat = texture2D(heatScale, vec2(vInfluence, 0.5)).rgb * (0.7 + 0.3 * min(${hasFaces ? fromLine : "1.0"}, 1.0));
        if (showInfluence) diffuseColor.rgb = mix(diffuseColor.rgb, pow(heat, vec3(2.2)), 0.8 * smoothstep(0.0, 0.05, vInfluence));
        if (vDepth < 0.0) discard;`);
  }

  changed(...names) {
    for (const name of names) this.attributes[name].needsUpdate = true;
  }

  draw(camera, showInfluence) {
    if (!this.renderer) return;
    const size = this.renderer.getSize(new Vector2());
    if (size.x !== innerWidth || size.y !== innerHeight || this.renderer.getPixelRatio() !== devicePixelRatio) {
      this.renderer.setDrawingBufferSize(innerWidth, innerHeight, devicePixelRatio);
    }
    this.showInfluence.value = showInfluence;
    this.light.position.set(-0.3, 0.45, 0.84).applyQuaternion(camera.quaternion);
    this.renderer.render(this.scene, camera);
  }
}
