#nullable enable
using System;
using System.Collections.Generic;
using System.IO;
using System.Linq;
using System.Text;
using System.Text.RegularExpressions;
using System.Xml.Linq;
using Microsoft.Build.Framework;

/// <summary>A build task that writes the licence notices of the packages behind some files. MSBuild compiles it, for .NET Standard.</summary>
public sealed class GatherNotices : Microsoft.Build.Utilities.Task
{
    private static readonly string Rule = new('=', 100);

    /// <summary>The files that are taken from packages.</summary>
    [Required]
    public ITaskItem[] Assets { get; set; } = [];

    /// <summary>By ID/VERSION, the licence and copyright of packages that only link to them.</summary>
    public ITaskItem[] Linked { get; set; } = [];

    /// <summary>A folder with the text of each licence, named by its SPDX identifier.</summary>
    [Required]
    public string StandardTexts { get; set; } = "";

    [Required]
    public string Destination { get; set; } = "";

    public override bool Execute()
    {
        // Many packages share a text, and some texts are long, so each stands once, under all that it covers.
        List<(string Heading, string Text)> notices = [];
        foreach (string folder in Assets.Select(PackageFolder).Distinct().OrderBy(folder => folder, StringComparer.Ordinal))
            notices.AddRange(NoticesOf(folder));
        if (Log.HasLoggedErrors)
            return false;
        var page = new StringBuilder(
            "Kalmar's command line includes the packages below. Each text applies to the packages listed above it.\n"
        );
        foreach (IGrouping<string, string> text in notices.GroupBy(notice => notice.Text, notice => notice.Heading))
            page.Append($"\n{Rule}\n{string.Join("\n", text.Distinct())}\n{Rule}\n\n{text.Key}\n");
        Directory.CreateDirectory(Path.GetDirectoryName(Destination));
        File.WriteAllText(Destination, page.ToString());
        return true;
    }

    private static string PackageFolder(ITaskItem asset) =>
        asset.ItemSpec.Substring(0, asset.ItemSpec.Length - asset.GetMetadata("PathInPackage").Length);

    private static bool IsNamed(string file, string pattern) =>
        Regex.IsMatch(Path.GetFileName(file), $@"^({pattern})(\.txt|\.md)?$", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant);

    private IEnumerable<(string Heading, string Text)> NoticesOf(string folder)
    {
        XElement metadata = XDocument.Load(Directory.GetFiles(folder, "*.nuspec").Single()).Root.Elements().First();
        XElement? Field(string name) => metadata.Elements().FirstOrDefault(element => element.Name.LocalName == name);
        (string? id, string? version, XElement? declared) = (Field("id")?.Value, Field("version")?.Value, Field("license"));
        ITaskItem? linked = Linked.FirstOrDefault(item => item.ItemSpec == $"{id}/{version}");
        string[] files = [.. Directory.GetFiles(folder, "*", SearchOption.AllDirectories).OrderBy(file => file, StringComparer.Ordinal)];

        string? name = linked?.GetMetadata("Licence") ?? declared?.Value;
        string licence =
            declared?.Attribute("type")?.Value == "file"
                ? Path.Combine(folder, declared.Value.Replace('\\', '/'))
                : files.FirstOrDefault(file => IsNamed(file, "licen[cs]e|copying")) ?? Path.Combine(StandardTexts, $"{name}.txt");
        if (!File.Exists(licence))
        {
            Log.LogError(
                name is null
                    ? $"{id} {version} states no licence. Find it, and add it as a LinkedLicence in notices/Notices.targets."
                    : $"{id} {version} has no text of its licence, {name}. Add that to the folder notices."
            );
            return [];
        }

        string owner = linked?.GetMetadata("Copyright") ?? Field("copyright")?.Value ?? $"By {Field("authors")?.Value}";
        return files
            .Where(file => IsNamed(file, "licen[cs]e|copying|(third.?party.?)?notices?"))
            .Prepend(licence)
            .Select(file =>
                ($"{id} {version}{(name is null ? "" : $" ({name})")}. {owner}", File.ReadAllText(file).Replace("\r\n", "\n").Trim('\n'))
            );
    }
}
