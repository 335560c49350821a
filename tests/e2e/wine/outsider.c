/* Does to meterconf.exe what other Windows programs would.
 *
 *   outsider hold FILE          keeps it open as Excel does, until the input ends
 *   outsider own PORT           keeps it open as a terminal program does, likewise
 *   outsider close COMMAND      runs it; at a line of input, acts as if its window were closed
 *   outsider click COMMAND      runs it in this console; once the file `click` holds "X Y", clicks
 *                               there
 */
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <windows.h>

#define EXIT_KILLED 77

static int hold(const char *path, DWORD sharing)
{
    if (CreateFileA(path, GENERIC_READ | GENERIC_WRITE, sharing, NULL, OPEN_EXISTING, 0, NULL) ==
        INVALID_HANDLE_VALUE)
        return 1;
    puts("held");
    fflush(stdout);
    while (getchar() != EOF)
        continue;
    return 0;
}

/* Windows starts CtrlRoutine() in the process, and kills that once it returns. */
static int run_and_close(char *command)
{
    STARTUPINFOA start = {.cb = sizeof start};
    PROCESS_INFORMATION child;
    if (!CreateProcessA(NULL, command, NULL, NULL, TRUE, 0, NULL, NULL, &start, &child))
        return 1;
    getchar();
    FARPROC routine = GetProcAddress(GetModuleHandleA("kernelbase.dll"), "CtrlRoutine");
    HANDLE ends[] = {child.hProcess,
                     CreateRemoteThread(child.hProcess, NULL, 0,
                                        (LPTHREAD_START_ROUTINE)(void (*)(void))routine,
                                        (void *)CTRL_CLOSE_EVENT, 0, NULL)};
    WaitForMultipleObjects(2, ends, FALSE, INFINITE);
    /* A thread that ends with its process has the process's exit code. */
    DWORD code = 0;
    GetExitCodeThread(ends[1], &code);
    if (code == 0)
        TerminateProcess(child.hProcess, EXIT_KILLED);
    WaitForSingleObject(child.hProcess, INFINITE);
    GetExitCodeProcess(child.hProcess, &code);
    return (int)code;
}

static int run_and_click(char *command)
{
    STARTUPINFOA start = {.cb = sizeof start};
    PROCESS_INFORMATION child;
    if (!CreateProcessA(NULL, command, NULL, NULL, TRUE, 0, NULL, NULL, &start, &child))
        return 1;
    while (WaitForSingleObject(child.hProcess, 50) == WAIT_TIMEOUT) {
        INPUT_RECORD click = {.EventType = MOUSE_EVENT};
        COORD *place = &click.Event.MouseEvent.dwMousePosition;
        FILE *file = fopen("click", "r");
        if (!file)
            continue;
        bool whole = fscanf(file, "%hd %hd", &place->X, &place->Y) == 2;
        fclose(file);
        click.Event.MouseEvent.dwButtonState = FROM_LEFT_1ST_BUTTON_PRESSED;
        DWORD count = 0;
        if (whole && remove("click") == 0)
            WriteConsoleInputW(GetStdHandle(STD_INPUT_HANDLE), &click, 1, &count);
    }
    DWORD code = 1;
    GetExitCodeProcess(child.hProcess, &code);
    return (int)code;
}

int main(int argc, char **argv)
{
    if (argc == 3 && strcmp(argv[1], "hold") == 0)
        return hold(argv[2], FILE_SHARE_READ);
    if (argc == 3 && strcmp(argv[1], "own") == 0)
        return hold(argv[2], 0);
    if (argc == 3 && strcmp(argv[1], "close") == 0)
        return run_and_close(argv[2]);
    if (argc == 3 && strcmp(argv[1], "click") == 0)
        return run_and_click(argv[2]);
    return 2;
}
