using Kalmar.Examples;

// From the repository's root, rewrites the tutorials' pictures and tables and the starters' data. Arguments choose folders.
foreach ((string folder, Action<Tutorial> run) in All.Where(example => args.Length == 0 || args.Contains(example.Key)))
{
    var tutorial = new Tutorial(Path.Join("examples", folder));
    run(tutorial);
    tutorial.Save();
    Console.WriteLine($"Rewrote {tutorial.Folder}");
}
