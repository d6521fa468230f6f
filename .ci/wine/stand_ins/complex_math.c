/* Wine 8's ucrtbase has only stubs for C99's complex functions, which NumPy and SciPy call.
   Loading this library makes each stub jump to MinGW's function of the same name. */
#include <complex.h>
#include <string.h>
#include <windows.h>

/* Microsoft's long double is a double. */
#define FORMS(name) {#name, name}, {#name "f", name##f}, {#name "l", name}

static const struct { const char *name; void *function; } functions[] = {
    FORMS(cabs),  FORMS(carg),  FORMS(catan), FORMS(ccos), FORMS(ccosh),
    FORMS(cexp),  FORMS(cimag), FORMS(clog),  FORMS(cpow), FORMS(creal),
    FORMS(csin),  FORMS(csinh), FORMS(csqrt), FORMS(ctan), FORMS(ctanh),
};

static void redirect(void *stub, void *function)
{
    unsigned char jump[12] = {0x48, 0xB8, [10] = 0xFF, 0xE0}; /* mov rax, function; jmp rax */
    DWORD before;
    memcpy(jump + 2, &function, sizeof function);
    VirtualProtect(stub, sizeof jump, PAGE_EXECUTE_READWRITE, &before);
    memcpy(stub, jump, sizeof jump);
    VirtualProtect(stub, sizeof jump, before, &before);
}

BOOL WINAPI DllMain(HINSTANCE self, DWORD reason, void *reserved)
{
    HMODULE runtime = GetModuleHandleA("ucrtbase");
    if (reason == DLL_PROCESS_ATTACH)
        for (size_t i = 0; i < sizeof functions / sizeof *functions; i++) {
            void *stub = GetProcAddress(runtime, functions[i].name);
            if (stub)
                redirect(stub, functions[i].function);
        }
    return TRUE;
}
