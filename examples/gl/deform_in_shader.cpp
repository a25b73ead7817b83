// What an engine does: it binds a mesh on its own threads, uploads the binding once, and deforms in a compute shader.
// It needs no window. Usage: deform_in_shader SHADER CAGE MESH POSED_CAGE
#define GL_GLEXT_PROTOTYPES
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <GL/glcorearb.h>

#include <Eigen/Geometry>
#include <iostream>
#include <thread>
#include <vbc/files.hpp>
#include <vbc/io.hpp>
#include <vbc/vbc.hpp>

namespace {

using Vec4s = Eigen::Matrix<float, Eigen::Dynamic, 4, Eigen::RowMajor>;

/// An engine would hand the tasks to its job system here.
void run_jobs(void* /*engine*/, int count, void (*task)(void*, int), void* context) {
  std::vector<std::jthread> workers;
  for (int index = 1; index < count; ++index) workers.emplace_back(task, context, index);
  task(context, 0);
}

void start_opengl() {
  EGLDisplay display = eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, EGL_DEFAULT_DISPLAY, nullptr);
  const std::array<EGLint, 5> version{EGL_CONTEXT_MAJOR_VERSION, 4, EGL_CONTEXT_MINOR_VERSION, 5, EGL_NONE};
  if (eglInitialize(display, nullptr, nullptr) == EGL_FALSE || eglBindAPI(EGL_OPENGL_API) == EGL_FALSE)
    vbc::fail("EGL does not start");
  EGLContext context = eglCreateContext(display, EGL_NO_CONFIG_KHR, EGL_NO_CONTEXT, version.data());
  if (context == EGL_NO_CONTEXT || eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, context) == EGL_FALSE)
    vbc::fail("there is no OpenGL 4.5");
}

void use_shader(const std::string& source) {
  const char* start = source.c_str();
  const GLuint program = glCreateShaderProgramv(GL_COMPUTE_SHADER, 1, &start);
  GLint linked = GL_FALSE;
  glGetProgramiv(program, GL_LINK_STATUS, &linked);
  std::array<char, 1024> log{};
  glGetProgramInfoLog(program, log.size(), nullptr, log.data());
  if (linked == GL_FALSE) vbc::fail("the shader does not compile: ", log.data());
  glUseProgram(program);
}

/// `count` is of 32-bit numbers.
GLuint upload(GLuint binding, const void* numbers, Eigen::Index count) {
  GLuint buffer = 0;
  glCreateBuffers(1, &buffer);
  glNamedBufferData(buffer, 4 * count, numbers, GL_DYNAMIC_DRAW);
  glBindBufferBase(GL_SHADER_STORAGE_BUFFER, binding, buffer);
  return buffer;
}

}  // namespace

int main(int count, char** words) {
  if (count != 5) {
    std::cerr << "usage: deform_in_shader SHADER CAGE MESH POSED_CAGE\n";
    return 2;
  }
  try {
    vbc::set_parallel_for({run_jobs, nullptr, 2});
    // It is a little too large for its cage, so that some of it is kept in place.
    const vbc::Points rest = 1.1 * vbc::read_mesh(words[3]).vertices, pose = vbc::read_mesh(words[4]).vertices;
    const vbc::Binding binding = vbc::train(vbc::read_cage(words[2]), {.preset = vbc::Preset::draft})
                                     .bind(rest, {.outside = vbc::Outside::keep, .falloff = 0.2});
    const vbc::Points expected = binding.deform(pose);

    // Once:
    start_opengl();
    use_shader(vbc::about_file(words[1], [&] { return vbc::read_bytes(words[1]); }));
    const vbc::Weights weights = binding.weights();
    const std::vector<uint64_t> starts(weights.outerIndexPtr(), weights.outerIndexPtr() + weights.rows() + 1);
    const Vec4s at_rest = rest.cast<float>().rowwise().homogeneous();
    upload(0, starts.data(), 2 * std::ssize(starts));
    upload(5, at_rest.data(), at_rest.size());
    upload(1, weights.innerIndexPtr(), weights.nonZeros());
    upload(2, weights.valuePtr(), weights.nonZeros());
    const GLuint motion_buffer = upload(3, nullptr, 4 * pose.rows()),
                 vertex_buffer = upload(4, nullptr, 4 * rest.rows());

    // In each frame:
    const Vec4s motions = (pose - binding.cage().vertices()).cast<float>().rowwise().homogeneous();
    glNamedBufferSubData(motion_buffer, 0, 4 * motions.size(), motions.data());
    glDispatchCompute(static_cast<GLuint>((rest.rows() + 63) / 64), 1, 1);
    glMemoryBarrier(GL_VERTEX_ATTRIB_ARRAY_BARRIER_BIT | GL_BUFFER_UPDATE_BARRIER_BIT);

    // An engine would draw from the buffer. This reads it back, to compare it with the CPU's result.
    Vec4s deformed = Vec4s::Zero(rest.rows(), 4);
    glGetNamedBufferSubData(vertex_buffer, 0, 4 * deformed.size(), deformed.data());
    const double error = (deformed.leftCols<3>().cast<double>() - expected).norm() / expected.norm();
    std::cout << glGetString(GL_RENDERER) << ": " << rest.rows() << " vertices, off by " << error << " of their size\n";
    return error < 1e-5 ? 0 : 1;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
