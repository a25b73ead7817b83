// Usage: host PLUGIN. Closing the plug-in must unload it after a shutdown, and only then.
#include <dlfcn.h>

#include <iostream>

int main(int count, char** words) {
  for (const bool shuts_down : {true, false, true}) {
    void* plugin = count == 2 ? dlopen(words[1], RTLD_NOW) : nullptr;
    if (plugin == nullptr) return 2;
    reinterpret_cast<void (*)(bool)>(dlsym(plugin, "work"))(shuts_down);
    dlclose(plugin);
    void* left = dlopen(words[1], RTLD_NOW | RTLD_NOLOAD);
    if ((left == nullptr) != shuts_down) {
      std::cerr << (shuts_down ? "it stayed after a shutdown\n" : "it was unloaded under its threads\n");
      return 1;
    }
    if (left != nullptr) dlclose(left);
  }
  return 0;
}
