/* Gives the C example its arguments in UTF-8, which vbc's paths are in. Windows would use a legacy code page. */
#include <windows.h>

int example_main(int count, char** words);

int wmain(int count, wchar_t** wide) {
  char path[4 * MAX_PATH] = "";
  char* words[] = {"example", path, NULL};
  if (count > 1 && WideCharToMultiByte(CP_UTF8, 0, wide[1], -1, path, sizeof path, NULL, NULL) == 0) return 1;
  return example_main(count > 1 ? 2 : 1, words);
}
