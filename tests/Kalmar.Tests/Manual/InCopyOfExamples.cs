namespace Kalmar.Tests;

/// <summary>Makes a scratch folder with the examples in it the current one. That is shared by the process, so these tests run alone.</summary>
[CollectionDefinition(nameof(InCopyOfExamples), DisableParallelization = true)]
public class InCopyOfExamples : IDisposable
{
    private readonly string before = Environment.CurrentDirectory;

    public InCopyOfExamples()
    {
        foreach (string file in Sources("examples", "*.*").Where(file => Path.GetExtension(file) is ".toml" or ".csv"))
        {
            Directory.CreateDirectory(Path.GetDirectoryName(Scratch[file]));
            File.Copy(Path.Join(Root, file), Scratch[file]);
        }

        Environment.CurrentDirectory = Scratch[""];
    }

    internal Scratch Scratch { get; } = new();

    public void Dispose()
    {
        Environment.CurrentDirectory = before;
        Scratch.Dispose();
        GC.SuppressFinalize(this);
    }
}
