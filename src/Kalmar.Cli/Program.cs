using System.Runtime.InteropServices;
using System.Text;
using Kalmar.Cli;

WarmUp.Begin(args);
using var cancellation = new CancellationTokenSource();
using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Cancel);
using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Cancel);
if (OperatingSystem.IsWindows())
    Console.OutputEncoding = Encoding.UTF8;
using var errors = new StreamWriter(Console.OpenStandardError()) { AutoFlush = true };
return Application.Run(
    args,
    new(Console.OpenStandardInput(), StandardOutput.Open(), errors, !Console.IsErrorRedirected, cancellation.Token)
    {
        IsInputFile = StandardInput.ComesFrom,
    }
);

// The first signal asks the work to stop and tidy up. A second one ends the process at once.
void Cancel(PosixSignalContext signal)
{
    signal.Cancel = !cancellation.IsCancellationRequested;
    cancellation.Cancel();
}
