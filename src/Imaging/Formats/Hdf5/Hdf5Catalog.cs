using System.Text.Json.Nodes;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Conventions;
using Tessera.Imaging.Formats.Hdf5.Structures;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.Hdf5;

/// <summary>The datasets of an HDF5 file by their paths, and what the conventions see of each.</summary>
internal sealed class Hdf5Catalog
{
    private const int Deepest = 16, MostMembers = 10_000;

    /// <summary>What the libraries keep for themselves.</summary>
    private static readonly string[] Private =
    [
        "DIMENSION_LIST", "DIMENSION_LABELS", "REFERENCE_LIST", "CLASS", "NAME", "_Netcdf4Dimid", "_Netcdf4Coordinates",
        "_NCProperties", "_nc3_strict",
    ];

    private readonly string path;
    private readonly FileContext context;
    private readonly Dictionary<long, ObjectHeader> headers = [];
    private readonly Dictionary<long, Hdf5Attribute[]> attributes = [];
    private readonly Dictionary<string, ObjectHeader> datasets = [];
    private readonly Dictionary<string, Variable> variables = [];
    private readonly Dictionary<string, string?> links = [];
    private readonly ObjectHeader root;
    private int members;

    public Hdf5Catalog(string path, Hdf5Container file, FileContext context)
    {
        (this.path, this.context, root) = (path, context, new ObjectHeader(file, file.Root));
        if (file.Extension != FieldReader.Undefined && HeaderAt(file.Extension).Has(MessageType.CacheImage))
            throw new NotSupportedException("an image of the metadata cache");
        Walk(root, "", [root.Address]);
    }

    /// <summary>The datasets that have at least one axis, and hold numbers.</summary>
    public string[] Arrays => [.. datasets.Keys.Where(name => TypeOf(name) is not null && this[name].Shape.Length > 0)];

    /// <summary>The arrays that are not merely the coordinates of others.</summary>
    public string[] Images =>
    [
        .. Variable.Images([.. Arrays.Select(name => this[name])])
            .Where(name => Find(datasets[name], "CLASS") is null || this[name].Shape.Length > 1),
    ];

    public JsonObject OfFile => AttributesOf(root);

    public bool IsNetCdf => Find(root, "_NCProperties") is not null;

    public Variable this[string name] =>
        variables.TryGetValue(name, out Variable? known) ? known : variables[name] = VariableOf(name);

    public Hdf5Dataset Open(string name) => new(path, datasets[name]);

    /// <summary>The path that a name leads to through soft links. One that leads out of the file is refused.</summary>
    public string? Resolve(string? name)
    {
        for (int step = 0; name is not null && step < Deepest; step++)
        {
            string full = name.Trim('/') + "/";
            if (links.Keys.FirstOrDefault(link => full.StartsWith(link + "/", StringComparison.Ordinal))
                is not { } link)
                break;
            name = (links[link] ?? throw new NotSupportedException($"the external link {link}")) + full[link.Length..];
        }

        if (name is not null && datasets.ContainsKey(name.Trim('/')) && TypeOf(name.Trim('/')) is null)
            throw new NotSupportedException($"a type that is no usual number, such as text or a record, in {name}");
        return name;
    }

    /// <summary>Another dataset of an array's group. netCDF looks for an axis in the groups further up too.</summary>
    public Variable? Beside(Variable array, string leaf)
    {
        string[] groups = array.Group.Split('/', StringSplitOptions.RemoveEmptyEntries);
        string? name = Enumerable.Range(0, groups.Length + 1).Reverse()
            .Select(depth => string.Join('/', [.. groups[..depth], leaf])).FirstOrDefault(datasets.ContainsKey);

        // netCDF keeps an axis without coordinates as a dataset of zeros.
        return name is null || (Find(datasets[name], "NAME")?.Texts(root.File) is [var title]
            && title.StartsWith(Hdf5Writer.BareAxis, StringComparison.Ordinal)) ? null : this[name];
    }

    private SampleType? TypeOf(string name) => Datatype.Parse(datasets[name].Need(MessageType.Datatype)).Number;

    private ObjectHeader HeaderAt(long address) => headers.TryGetValue(address, out ObjectHeader? known)
        ? known
        : headers[address] = new ObjectHeader(root.File, address);

    private Hdf5Attribute[] RawAttributes(ObjectHeader owner) =>
        attributes.TryGetValue(owner.Address, out Hdf5Attribute[]? known)
            ? known
            : attributes[owner.Address] = Hdf5Attribute.Of(owner);

    private Hdf5Attribute? Find(ObjectHeader owner, string name) =>
        Array.Find(RawAttributes(owner), attribute => attribute.Name == name);

    private void Walk(ObjectHeader group, string prefix, long[] ancestors)
    {
        foreach (Link link in Links.Of(group).OrderBy(link => link.Name, StringComparer.Ordinal))
        {
            if (++members > MostMembers)
            {
                throw new InputException(
                    $"{path} has more than {MostMembers:N0} members. " +
                    "Copy the array into a file of its own with h5copy.");
            }

            if (link.Address is not { } address)
                links[prefix + link.Name] =
                    link.Path is ['/', .. var fromRoot] ? fromRoot : link.Path?.Insert(0, prefix);
            else if (HeaderAt(address).Has(MessageType.Layout))
                datasets[prefix + link.Name] = HeaderAt(address);
            else if (ancestors.Length <= Deepest && !ancestors.Contains(address))
                Walk(HeaderAt(address), $"{prefix}{link.Name}/", [.. ancestors, address]);
        }
    }

    /// <summary>
    /// An attribute that is neither numbers nor text means nothing to the conventions. If it has one of their names, it
    /// is kept as something illegible, so that the file is refused.
    /// </summary>
    private JsonObject AttributesOf(ObjectHeader owner)
    {
        JsonObject all = [];
        foreach (Hdf5Attribute one in RawAttributes(owner)
            .Where(one => !Private.Contains(one.Name) && !one.Space.IsNull))
        {
            if (one.Texts(root.File) is { } texts)
                all[one.Name] = texts is [var only] ? only : Attributes.Of(texts);
            else if (one.Type.Number is { } type)
                all[one.Name] = Attributes.Of(one.Elements, type);
            else if (Cf.Understood.Contains(one.Name))
                all[one.Name] = new JsonObject();
        }

        return all;
    }

    private Variable VariableOf(string name)
    {
        ObjectHeader header = datasets[name];
        long[] shape = Dataspace.Parse(header.Need(MessageType.Dataspace)).Shape;
        string[]? labels = Find(header, "DIMENSION_LABELS")?.Texts(root.File);
        string?[]? scales = Find(header, "DIMENSION_LIST")?.FirstReferences(root.File)?
            .Select(scale => datasets.FirstOrDefault(one => one.Value.Address == scale).Key?.Split('/')[^1]).ToArray();
        string[] axes =
            [.. shape.Select((_, i) => scales?.ElementAtOrDefault(i) ?? labels?.ElementAtOrDefault(i) ?? "")];
        double[] Values()
        {
            using var file = new Hdf5File(path, Open(name), context);
            return file.Read(1, Box.Of(file.Info.GridSize(1)));
        }

        return new Variable(
            name,
            [.. shape.Select(length => (int)Math.Min(length, int.MaxValue))],
            Array.Exists(axes, axis => axis != "") ? axes : null,
            AttributesOf(header),
            Values)
        {
            Type = TypeOf(name) is { IsComplex: false } type ? type.Number : null,
        };
    }
}
