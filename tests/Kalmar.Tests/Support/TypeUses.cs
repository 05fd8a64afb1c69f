using System.Text.RegularExpressions;
using Mono.Cecil;

namespace Kalmar.Tests;

/// <summary>Which of a project's types use which, read from its compiled code. Only a type's folder comes from the source.</summary>
internal sealed class TypeUses
{
    public TypeUses(string project)
    {
        Dictionary<string, string> folders = [];
        foreach (string file in Sources($"src/{project}", "*.cs"))
        {
            string text = File.ReadAllText(Path.Join(Root, file));
            foreach (
                Match type in Regex.Matches(
                    text,
                    @"^\w[\w ]* (?:class|struct|record|enum|interface|delegate \w+) (\w+)",
                    RegexOptions.Multiline
                )
            )
                folders[type.Groups[1].Value] = file.Split('/') is [_, _, var folder, _, ..] ? folder : ".";
        }

        using var module = ModuleDefinition.ReadModule(System.Reflection.Assembly.Load(project).Location);
        Folders = [.. folders.Values.Distinct()];
        Foreign = [.. module.GetTypeReferences().Select(type => type.FullName)];
        All =
        [
            .. (
                from type in module.GetTypes()
                from used in Mentioned(type).SelectMany(Parts)
                where used.Scope == module && folders.ContainsKey(Name(type)) && folders.ContainsKey(Name(used))
                select (folders[Name(type)], Name(type), folders[Name(used)], Name(used))
            ).Distinct(),
        ];
    }

    public string[] Folders { get; }

    public string[] Foreign { get; }

    public (string UserFolder, string User, string UsedFolder, string Used)[] All { get; }

    // Closures and iterators are nested in the type that wrote them.
    private static string Name(TypeReference type) => type.IsNested ? Name(type.DeclaringType) : type.Name.Split('`')[0];

    private static IEnumerable<TypeReference> Mentioned(TypeDefinition type) =>
        [
            type.BaseType,
            .. type.Interfaces.Select(face => face.InterfaceType),
            .. type.Fields.Select(field => field.FieldType),
            .. type.Methods.SelectMany(Mentioned),
            .. type.Methods.SelectMany(method => method.Body?.Variables.Select(local => local.VariableType) ?? []),
            .. type.Methods.SelectMany(method => method.Body?.Instructions.SelectMany(step => Mentioned(step.Operand)) ?? []),
        ];

    private static IEnumerable<TypeReference> Mentioned(object member) =>
        member switch
        {
            TypeReference type => [type],
            FieldReference field => [field.DeclaringType, field.FieldType],
            MethodReference method =>
            [
                method.DeclaringType,
                method.ReturnType,
                .. method.Parameters.Select(parameter => parameter.ParameterType),
                .. (method as GenericInstanceMethod)?.GenericArguments ?? [],
            ],
            _ => [],
        };

    private static IEnumerable<TypeReference> Parts(TypeReference type) =>
        type switch
        {
            null or GenericParameter or FunctionPointerType => [],
            GenericInstanceType generic => [generic.ElementType, .. generic.GenericArguments.SelectMany(Parts)],
            TypeSpecification wrapper => Parts(wrapper.ElementType),
            _ => [type],
        };
}
