using System.Diagnostics;
using System.Text;

namespace Kalmar.Cli;

/// <summary>The process's streams. Results go to standard output; progress, warnings and errors to standard error.</summary>
internal sealed class Terminal(Stream input, Stream output, TextWriter errors, bool isInteractive, CancellationToken cancellationToken)
{
    private const int LongestProgress = 72;
    private const int BarLength = 30;

    private readonly Lock gate = new();
    private readonly Stopwatch clock = Stopwatch.StartNew();

    // Quick work shows no progress, and a log file gets a line only now and then.
    private double nextProgress = isInteractive ? 0.7 : 10;
    private int progressLength;

    public Stream Input => input;

    public Stream Output
    {
        get
        {
            ClearProgress();
            return output;
        }
    }

    public CancellationToken Cancellation => cancellationToken;

    /// <summary>Says whether a file is the one that standard input comes from.</summary>
    public Func<string, bool> IsInputFile { get; init; } = _ => false;

    /// <summary>Whether a bug ends in a one-line message. Tests want the exception.</summary>
    public bool CatchesFaults { get; init; } = true;

    /// <summary>Users' text with the characters that could steer a terminal made visible.</summary>
    public static string Inert(string text) =>
        string.Concat(
            text.Select(letter =>
                char.IsControl(letter) || letter is (>= '\u202A' and <= '\u202E') or (>= '\u2066' and <= '\u2069')
                    ? $"\\u{(int)letter:X4}"
                    : letter.ToString()
            )
        );

    public void Print(string text)
    {
        Output.Write(Encoding.UTF8.GetBytes(text));
        output.Flush();
    }

    public void Error(string message) => Note($"error: {message}");

    public void Note(string message)
    {
        ClearProgress();
        Say($"{Inert(message)}\n");
    }

    public IProgress<double> Progress(string task) => Progress<double>(share => $"{task}: {100 * share:0}%");

    public IProgress<double> Bar(string task) =>
        Progress<double>(share => $"{task}: [{new string('#', (int)(BarLength * share)), -BarLength}] {100 * share:0}%");

    public IProgress<TValue> Progress<TValue>(Func<TValue, string> describe) =>
        new Reporter<TValue>(value =>
        {
            lock (gate)
            {
                if (clock.Elapsed.TotalSeconds < nextProgress)
                    return;
                nextProgress = clock.Elapsed.TotalSeconds + (isInteractive ? 0.1 : 10);
                string text = Inert(describe(value));
                text = text.Length > LongestProgress ? $"…{text[^LongestProgress..]}" : text;
                Say(isInteractive ? $"\r{text.PadRight(progressLength)}" : $"{text}\n");
                progressLength = isInteractive ? text.Length : 0;
            }
        });

    private void ClearProgress()
    {
        lock (gate)
        {
            Say(progressLength > 0 ? $"\r{new string(' ', progressLength)}\r" : "");
            progressLength = 0;
        }
    }

    private void Say(string text)
    {
        try
        {
            errors.Write(text);
        }
        catch (IOException)
        {
            // There is nowhere left to say it; the exit code still tells.
        }
    }

    // Progress<T> would post to another thread, and report after the work has ended.
    private sealed class Reporter<TValue>(Action<TValue> report) : IProgress<TValue>
    {
        public void Report(TValue value) => report(value);
    }
}
