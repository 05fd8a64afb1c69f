using System.Text;

namespace Kalmar.Files;

/// <summary>Reads and writes model files.</summary>
public static class ModelFile
{
    /// <summary>The newest format that this version reads, and the one that it writes.</summary>
    internal const int Format = 1;

    /// <summary>Reads and checks a model file.</summary>
    /// <exception cref="BadInputException">It cannot be read, or has a mistake. The message names the line.</exception>
    public static Model Load(string path) => Parse(InputFile.Read(path, stream => ReadText(stream, path)), path);

    /// <summary>Reads and checks the text of a model file.</summary>
    /// <param name="text">The text.</param>
    /// <param name="name">What to call it in messages. The files of its tables lie beside a file of that name.</param>
    /// <exception cref="BadInputException">It has a mistake. The message names the line.</exception>
    public static Model Parse(string text, string? name = null)
    {
        ArgumentNullException.ThrowIfNull(text);
        return text.Length > Limits.ModelFileBytes ? throw TooLarge(name) : Model.From(ModelReader.Read(text.TrimStart('\uFEFF'), name));
    }

    /// <summary>A model's file, with its parameters' present values. One that came from a file keeps its comments and layout.</summary>
    public static string ToText(Model model) => ToText(model, null);

    /// <summary>Writes <see cref="ToText(Model)"/> to a file, whole or not at all. The paths of tables' files are made to hold from there.</summary>
    /// <exception cref="BadInputException">The file cannot be written.</exception>
    public static void Save(Model model, string path)
    {
        byte[] bytes = Encoding.UTF8.GetBytes(ToText(model, Path.GetDirectoryName(Path.GetFullPath(path))));
        if (bytes.Length > Limits.ModelFileBytes && model.Definition.Experiments.Count > 0)
            throw new BadInputException(
                $"with the values of {Words.Count(model.Definition.Experiments.Count, "experiment")}, the model file would pass the limit of 1 MB and could not be opened. Get them with --json.",
                path
            );
        OutputFile.Write(path, stream => stream.Write(bytes));
    }

    internal static string ReadText(Stream stream, string? name)
    {
        var bytes = new byte[Limits.ModelFileBytes + 1];
        int length = stream.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false);
        if (length == bytes.Length)
            throw TooLarge(name);
        var decoder = new TextDecoder(new MemoryStream(bytes, 0, length), null);
        var text = new char[length + 16];
        int count = 0;
        for (int read; (read = decoder.Read(text.AsSpan(count))) > 0; )
            count += read;
        return new(text, 0, count);
    }

    private static string ToText(Model model, string? folder)
    {
        ArgumentNullException.ThrowIfNull(model);
        string fresh = ModelWriter.Write(model.Definition);

        // A program may have changed more than the values since the file was read; then editing its text would lose that.
        return
            ModelEditor.Update(model.Definition, folder) is { } edited
            && ModelWriter.Write(ModelEditor.Reread(edited, model.Definition)) == fresh
            ? edited
            : fresh;
    }

    private static BadInputException TooLarge(string? name) =>
        new("the model file is larger than the limit of 1 MB. Is it the data file?", name);
}
