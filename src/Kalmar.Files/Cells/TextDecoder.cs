using System.Text;

namespace Kalmar.Files;

/// <summary>
/// Turns bytes into text as they arrive, never waiting for more than it needs. A byte-order mark or the zeros of UTF-16 settle
/// the encoding. Otherwise it is UTF-8, and any byte that is not is read as Windows-1252.
/// </summary>
internal sealed class TextDecoder
{
    private static readonly Encoding Western = CodePagesEncodingProvider.Instance.GetEncoding(1252)!;

    private readonly Stream stream;
    private readonly byte[] bytes = new byte[1 << 16];
    private readonly Decoder decoder;
    private readonly LegacyFallback fallback = new();
    private readonly string name;
    private int position;
    private int count;

    public TextDecoder(Stream stream, string? declared)
    {
        this.stream = stream;
        count = stream.ReadAtLeast(bytes, 4, throwOnEndOfStream: false);
        (Encoding? found, position) = bytes.AsSpan(0, count) switch
        {
            [0xEF, 0xBB, 0xBF, ..] => (Encoding.UTF8, 3),
            [0xFF, 0xFE, 0, 0, ..] => (Encoding.UTF32, 4),
            [0, 0, 0xFE, 0xFF, ..] => (new UTF32Encoding(true, false), 4),
            [0xFF, 0xFE, ..] => (Encoding.Unicode, 2),
            [0xFE, 0xFF, ..] => (Encoding.BigEndianUnicode, 2),
            _ when declared is not null => (Find(declared), 0),
            _ when IsWide(1) => (Encoding.Unicode, 0),
            _ when IsWide(0) => (Encoding.BigEndianUnicode, 0),
            _ => ((Encoding?)null, 0),
        };
        name = found?.WebName ?? "utf-8";
        decoder = (found ?? Encoding.GetEncoding("utf-8", EncoderFallback.ReplacementFallback, fallback)).GetDecoder();
    }

    /// <summary>The encoding, as far as the text so far shows it.</summary>
    public string Name => IsLegacy ? "windows-1252" : name;

    /// <summary>Whether some bytes were not UTF-8, so that the code page is an assumption.</summary>
    public bool IsLegacy => fallback.WasUsed;

    /// <summary>The encoding with this name or code page, or null.</summary>
    public static Encoding? Find(string name)
    {
        string plain = name.Trim().ToLowerInvariant() switch
        {
            "utf8" or "utf-8-sig" => "utf-8",
            "utf16" => "utf-16",
            "latin-1" => "latin1",
            "ansi" => "1252",
            var other => other,
        };
        try
        {
            return int.TryParse(plain.StartsWith("cp", StringComparison.Ordinal) ? plain[2..] : plain, null, out int page) && page > 0
                ? CodePagesEncodingProvider.Instance.GetEncoding(page) ?? Encoding.GetEncoding(page)
                : CodePagesEncodingProvider.Instance.GetEncoding(plain) ?? Encoding.GetEncoding(plain);
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            return null;
        }
    }

    /// <summary>What text read as Windows-1252 would say in the other common code pages.</summary>
    public static IEnumerable<string> Rereadings(string text) =>
        Ascii.IsValid(text)
            ? []
            : ((int[])[1250, 1251, 1253, 1254, 1257, 28592, 28605, 437, 850, 10000, 932, 936, 949, 950]).Select(page =>
                CodePagesEncodingProvider.Instance.GetEncoding(page)!.GetString(Western.GetBytes(text))
            );

    /// <summary>Reads some characters, or none at the end. The target must hold at least eight.</summary>
    public int Read(Span<char> target)
    {
        while (true)
        {
            if (position == count)
                (position, count) = (0, stream.Read(bytes));
            int taken = Math.Min(count - position, target.Length - 4),
                written = decoder.GetChars(bytes.AsSpan(position, taken), target, flush: count == 0);
            position += taken;
            if (written > 0 || count == 0)
                return written;
        }
    }

    // Mostly-ASCII text in UTF-16 has a zero in every other byte.
    private bool IsWide(int parity)
    {
        int pairs = Math.Min(count / 2, 64);
        return pairs > 0 && 2 * Enumerable.Range(0, pairs).Count(i => bytes[2 * i + parity] == 0 && bytes[2 * i + 1 - parity] != 0) > pairs;
    }

    private sealed class LegacyFallback : DecoderFallback
    {
        public bool WasUsed { get; private set; }

        public override int MaxCharCount => 4;

        public override DecoderFallbackBuffer CreateFallbackBuffer() => new Buffer(this);

        private sealed class Buffer(LegacyFallback owner) : DecoderFallbackBuffer
        {
            private string text = "";
            private int next;

            public override int Remaining => text.Length - next;

            public override bool Fallback(byte[] bytesUnknown, int index)
            {
                (owner.WasUsed, text, next) = (true, Western.GetString(bytesUnknown), 0);
                return true;
            }

            public override char GetNextChar() => next < text.Length ? text[next++] : '\0';

            public override bool MovePrevious() => next > 0 && next-- > 0;
        }
    }
}
