import ts from 'typescript';

const printer = ts.createPrinter({ removeComments: true });

/**
 * For each entry point, sorted by name so that moving a file changes nothing:
 * - `declarations`: its exports, as code without comments or private members;
 * - `reexported`: the names of the exports that an earlier entry point has listed;
 * - `unexported`: the package's types that its exports mention, but that it does not export.
 */
export function publicDeclarations(entryPoints) {
  const program = ts.createProgram(
    entryPoints.map(({ file }) => file),
    { module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2023, types: ['node'] },
  );
  const checker = program.getTypeChecker();
  const original = (symbol) =>
    symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const isOurs = (file) =>
    !program.isSourceFileFromExternalLibrary(file) && !program.isSourceFileDefaultLibrary(file);
  const statementsOf = (symbol) =>
    (symbol?.declarations ?? [])
      .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
      .filter(({ parent }) => parent && ts.isSourceFile(parent) && isOurs(parent));
  const print = (symbol) => statementsOf(symbol).map(codeOf).join('\n');

  function mentionedIn(node, found = new Set()) {
    const symbol = ts.isIdentifier(node) && original(checker.getSymbolAtLocation(node));
    if (symbol && statementsOf(symbol).length > 0) found.add(symbol);
    ts.forEachChild(node, (child) => void mentionedIn(child, found));
    return found;
  }

  const listed = new Set();
  return entryPoints.map(({ name, file }) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(file));
    const aliases = byName(checker.getExportsOfModule(module));
    const symbols = new Set(aliases.map(original));
    const own = aliases.filter((alias) => !listed.has(original(alias)));
    symbols.forEach((symbol) => listed.add(symbol));
    return {
      name,
      declarations: own.map((alias) => noteOn(alias, original(alias)) + print(original(alias))),
      reexported: aliases.filter((alias) => !own.includes(alias)).map((alias) => alias.name),
      unexported: [...symbols].flatMap((symbol) =>
        [...new Set(statementsOf(symbol).flatMap((statement) => [...mentionedIn(statement)]))]
          .filter((mentioned) => !symbols.has(mentioned))
          .map((mentioned) => ({ type: mentioned.name, mentionedBy: symbol.name })),
      ),
    };
  });
}

const byName = (symbols) => symbols.toSorted((a, b) => a.name.localeCompare(b.name, 'en'));

function noteOn(alias, symbol) {
  const isValue = symbol.flags & ts.SymbolFlags.Value;
  const notes = [
    alias.name !== symbol.name && `// Exported as ${alias.name}.\n`,
    isValue &&
      alias.declarations.some(ts.isTypeOnlyExportDeclaration) &&
      '// Exported as a type only.\n',
  ];
  return notes.filter(Boolean).join('');
}

function codeOf(statement) {
  const shown = ts.isClassDeclaration(statement) ? withoutPrivateMembers(statement) : statement;
  return printer
    .printNode(ts.EmitHint.Unspecified, shown, statement.getSourceFile())
    .replace(/^(export )?(declare )?/, '')
    .replaceAll(/import\(["']\.[^)]*\)\./g, '');
}

function withoutPrivateMembers(node) {
  const isPrivate = (member) =>
    ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Private ||
    (member.name && ts.isPrivateIdentifier(member.name));
  return ts.factory.updateClassDeclaration(
    node,
    node.modifiers,
    node.name,
    node.typeParameters,
    node.heritageClauses,
    node.members.filter((member) => ts.isConstructorDeclaration(member) || !isPrivate(member)),
  );
}
