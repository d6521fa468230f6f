/* Wine 8's library lacks this function, which pyserial looks up on import. */
#include <windows.h>

DWORD WINAPI CM_MapCrToWin32Err(DWORD result, DWORD otherwise)
{
    return result ? otherwise : ERROR_SUCCESS;
}
