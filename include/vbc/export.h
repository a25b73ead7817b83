/* Marks what the shared libraries export. They export no variables, so a user of a DLL needs no mark. */
#ifndef VBC_EXPORT_H
#define VBC_EXPORT_H

#if !defined(_WIN32) && defined(__GNUC__)
#define VBC_API __attribute__((visibility("default")))
#elif defined(_WIN32) && defined(VBC_BUILDING_DLL)
#define VBC_API __declspec(dllexport)
#else
#define VBC_API
#endif

#endif
